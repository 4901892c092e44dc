add_executable(check check.cpp cases.cpp)
target_link_libraries(check PRIVATE kernel)

option(RISKBOUNDS_FUZZ "Also build the libFuzzer target, with Clang" OFF)
if(RISKBOUNDS_FUZZ)
  add_executable(fuzz fuzz.cpp cases.cpp)
  target_link_libraries(fuzz PRIVATE kernel)
  target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
endif()
