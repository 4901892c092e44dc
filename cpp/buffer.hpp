#pragma once

#include <cstddef>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace riskbounds {

// Uninitialised room for scratch arrays. A large one asks for huge pages, because random access
// otherwise spends much of its time on address translation.
template <class T>
class Buffer {
 public:
  explicit Buffer(std::size_t count)
      : alignment_(count * sizeof(T) >= kHugePage / 4 ? kHugePage : 64) {
    const std::size_t bytes = (count * sizeof(T) / alignment_ + 1) * alignment_;
    data_ = static_cast<T*>(::operator new(bytes, std::align_val_t{alignment_}));
#ifdef MADV_HUGEPAGE
    if (alignment_ == kHugePage) madvise(data_, bytes, MADV_HUGEPAGE);
#endif
  }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { ::operator delete(data_, std::align_val_t{alignment_}); }

  [[nodiscard]] T* data() const { return data_; }
  T& operator[](std::size_t index) const { return data_[index]; }

 private:
  static constexpr std::size_t kHugePage = std::size_t{1} << 21;
  std::size_t alignment_;
  T* data_;
};

}  // namespace riskbounds
