#include "bindings/atoms.hpp"

#include <array>

namespace riskbounds {
namespace {

// The levels are taken in blocks, whose atoms serve all the laws with the same jumps.
constexpr std::size_t kBlock = 1024;

// A stack, from a row of values for each law.
PyAtoms of_table(const Doubles& values, std::size_t unread, const Allowances& allowances) {
  require(values.ndim() == 2 && values.size() > 0, "a table has no atoms");
  PyAtoms atoms{{}, true, allowances, values};
  const std::size_t known = extent(values, 1);
  for (std::size_t j = 0; j < extent(values, 0); ++j) {
    atoms.laws.push_back(Atoms::equal(values.data() + j * known, known + unread, unread));
  }
  return atoms;
}

PyAtoms chosen(const PyAtoms& from, const std::vector<std::size_t>& laws, bool stacked) {
  require(laws.size() == 1 || (stacked && !laws.empty()), "expected one law, or a stack");
  PyAtoms atoms{{}, stacked, from.allowances, from.owner};
  atoms.laws.reserve(laws.size());
  for (const std::size_t law : laws) atoms.laws.push_back(from.laws.at(law));
  return atoms;
}

PyAtoms weighted(const Doubles& values, const Doubles& masses, const Doubles& below,
                 const Doubles& above, std::size_t unread, const Allowances& allowances) {
  const std::size_t n = length(values);
  require(n > 0 && length(masses) == n && length(below) == n && length(above) == n,
          "the masses do not match the atoms");
  return {{Atoms::weighted(values.data(), masses.data(), below.data(), above.data(), n, unread)},
          false,
          allowances,
          py::make_tuple(values, masses, below, above)};
}

PyAtoms stack(const py::tuple& members) {
  require(!members.empty(), "a stack has no laws");
  PyAtoms stacked{{}, true, members[0].cast<const PyAtoms&>().allowances, members};
  stacked.laws.reserve(members.size());
  for (const py::handle member : members) {
    stacked.laws.push_back(member.cast<const PyAtoms&>().laws.front());
  }
  return stacked;
}

PyAtoms negated(PyAtoms atoms) {
  for (Atoms& law : atoms.laws) law = law.negated();
  return atoms;
}

// The first and the last atom of a cell, or twice that of a level.
struct Ends {
  std::size_t first = 0, last = 0;
};

// Gives a tuple of tables; or a list of the laws that must be read further first.
// `locate(law, k, near)` finds the atoms of level k, and `figures(law, those)` what is stored.
template <std::size_t kTables, class Locate, class Figures>
py::object read(const PyAtoms& atoms, const AnyDoubles& levels, const Locate& locate,
                const Figures& figures) {
  const std::size_t laws = atoms.laws.size();
  const bool shared = !atoms.stacked || levels.ndim() == 1;
  require(shared || (levels.ndim() == 2 && extent(levels, 0) == laws),
          "the levels do not match the laws");
  const std::size_t count = shared ? length(levels) : extent(levels, 1);
  std::vector<py::ssize_t> shape(levels.shape(), levels.shape() + levels.ndim());
  if (atoms.stacked && shared) shape.insert(shape.begin(), static_cast<py::ssize_t>(laws));
  py::tuple tables(kTables);
  std::array<double*, kTables> out{};
  for (std::size_t t = 0; t < kTables; ++t) {
    Doubles table(shape);
    out[t] = table.mutable_data();
    tables[t] = table;
  }
  std::vector<std::size_t> unread;
  const auto read_block = [&](std::size_t from, std::size_t size, auto& ends) {
    for (std::size_t j = 0; j < laws; ++j) {
      const Atoms& law = atoms.laws[j];
      const std::size_t offset = (shared ? 0 : j * count) + from;
      if (j == 0 || !shared || !law.has_jumps_of(atoms.laws[j - 1])) {
        std::size_t near = 0;
        for (std::size_t k = 0; k < size; ++k)
          near = (ends[k] = locate(law, offset + k, near)).last;
      }
      try {
        for (std::size_t k = 0; k < size; ++k) {
          const std::array<double, kTables> found = figures(law, ends[k]);
          for (std::size_t t = 0; t < kTables; ++t) out[t][j * count + from + k] = found[t];
        }
      } catch (const Unread&) {
        unread.push_back(j);
      }
    }
  };
  compute_if_long(laws * count, [&](const Context& context) {
    std::vector<decltype(locate(atoms.laws[0], 0, 0))> ends(std::min(count, kBlock));
    for (std::size_t from = 0; from < count && unread.empty(); from += kBlock) {
      context.team.checkpoint();
      read_block(from, std::min(kBlock, count - from), ends);
    }
  });
  return unread.empty() ? py::object(tables) : py::cast(unread);
}

py::object quantiles(const PyAtoms& atoms, const AnyDoubles& below, const AnyDoubles& above,
                     double side) {
  require(below.size() == above.size(), "the masses differ in number");
  const auto locate = [&, b = below.data(), a = above.data()](const Atoms& law, std::size_t k,
                                                              std::size_t near) {
    const std::size_t atom = law.at(atoms.allowances.nudged({b[k], a[k]}, side), near);
    return Ends{atom, atom};
  };
  return read<1>(atoms, below, locate,
                 [](const Atoms& law, Ends ends) { return std::array{law.value(ends.last)}; });
}

// The means, their errors, and the least and the greatest value; or only the last two.
py::object cells(const PyAtoms& atoms, const AnyDoubles& below, const AnyDoubles& width,
                 const AnyDoubles& above, bool means) {
  require(below.size() == above.size() && below.size() == width.size(),
          "the masses differ in number");
  const auto cell = [b = below.data(), w = width.data(), a = above.data()](std::size_t k) {
    return Interval{b[k], w[k], a[k]};
  };
  const auto locate = [&](const Atoms& law, std::size_t k, std::size_t near) {
    const std::size_t first = law.at(atoms.allowances.nudged(cell(k).start(), +1), near);
    const std::size_t last = law.at(atoms.allowances.nudged(cell(k).end(), -1), first);
    return Ends{std::min(first, last), last};
  };
  if (!means) {
    return read<2>(atoms, below, locate, [](const Atoms& law, Ends ends) {
      return std::array{law.value(ends.first), law.value(ends.last)};
    });
  }
  const auto cut = [&](const Atoms& law, std::size_t k, std::size_t near) {
    const Ends ends = locate(law, k, near);
    return law.cut(cell(k), ends.first, ends.last);
  };
  return read<4>(atoms, below, cut, [&](const Atoms& law, const Atoms::Cut& own) {
    const double low = law.value(own.first);
    const double high = law.value(own.last);
    if (!(low < high)) return std::array{low, 0.0, low, high};
    const Mean mean = law.mean(own, atoms.allowances.rounding);
    return std::array{mean.value, mean.error, low, high};
  });
}

// For each law: its distinct values from the top as far as the quantile at a level, and their
// depths.
py::object steps(const PyAtoms& atoms, double below, double above) {
  py::tuple found(atoms.laws.size());
  py::list unread;
  for (std::size_t j = 0; j < atoms.laws.size(); ++j) {
    const Atoms& law = atoms.laws[j];
    try {
      const Steps own =
          law.steps(atoms.left_of(law, {1, 0}), atoms.left_of(law, {below, above}), law.size());
      found[j] = py::make_tuple(to_array(own.values), to_array(own.depths));
    } catch (const Unread&) {
      unread.append(j);
    }
  }
  return unread.empty() ? py::object(found) : unread;
}

// For each law, the number of its distinct values between two quantiles; or fewer, if those are
// more than `most` in all.
py::object counts(const PyAtoms& atoms, std::pair<double, double> low,
                  std::pair<double, double> high, std::size_t most) {
  py::tuple found(atoms.laws.size());
  py::list unread;
  std::size_t left = most + 1;
  for (std::size_t j = 0; j < atoms.laws.size(); ++j) {
    const Atoms& law = atoms.laws[j];
    try {
      const std::size_t count = law.steps(atoms.left_of(law, {high.first, high.second}),
                                          atoms.left_of(law, {low.first, low.second}), left)
                                    .values.size();
      found[j] = count;
      left -= count;
    } catch (const Unread&) {
      unread.append(j);
    }
  }
  return unread.empty() ? py::object(found) : unread;
}

}  // namespace

void bind_atoms(py::module_& module) {
  using py::arg;
  py::class_<Allowances>(module, "Allowances")
      .def(py::init<double, double, double>(), arg("on_a_jump"), arg("on_a_jump_share"),
           arg("rounding"));
  py::class_<PyAtoms>(module, "Atoms")
      .def_static("of_table", of_table)
      .def_static("weighted", weighted)
      .def_static("stack", stack)
      .def("chosen", chosen)
      .def("negated", negated)
      .def("quantiles", quantiles)
      .def("cells", cells)
      .def("steps", steps)
      .def("counts", counts);
}

}  // namespace riskbounds
