#include "isa/passes.hpp"

namespace riskbounds {
namespace {

struct Portable {
  using Vector = Key;
  static constexpr std::size_t kLanes = 1;

  static Vector broadcast(Key word) { return word; }
  static Vector load(const Key* from) { return *from; }
  static void store(Key* to, Vector v) { *to = v; }
  static Vector load_first(const Key* from, std::size_t, Vector) { return *from; }
  static void store_first(Key* to, std::size_t, Vector v) { *to = v; }
  static Vector min(Vector a, Vector b) { return a < b ? a : b; }
  static Vector max(Vector a, Vector b) { return a ^ b ^ min(a, b); }  // keeps it branch-free
  static std::size_t partition(Vector& v, Vector pivot) { return v < pivot ? 1 : 0; }

  template <class Lane>
  static Vector assemble(Lane lane) {
    return lane(0);
  }
};

}  // namespace

constexpr Kernels kPortable = Passes<Portable>::kernels("portable");

}  // namespace riskbounds
