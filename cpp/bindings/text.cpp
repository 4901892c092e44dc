#include <optional>

#include "bindings/common.hpp"
#include "text/numbers.hpp"

namespace riskbounds {
namespace {

// Keeps the text alive.
class PyLines {
 public:
  PyLines(const py::buffer& text, std::size_t workers) : text_(text.request()), workers_(workers) {
    require(text_.ndim == 1 && text_.itemsize == 1 && text_.strides[0] == 1, "expected bytes");
    const std::string_view bytes(static_cast<const char*>(text_.ptr),
                                 static_cast<std::size_t>(text_.size));
    compute(workers, [&](const Context& context) { lines_.emplace(context, bytes); });
  }

  [[nodiscard]] std::size_t count() const { return lines().count(); }

  // With a row for each column; None if the text is not plain. Without a mark, they are integers.
  [[nodiscard]] py::object numbers(std::size_t columns, char separator,
                                   std::optional<char> decimal) const {
    return decimal ? read<double>(columns, separator, *decimal == ',')
                   : read<std::int64_t>(columns, separator);
  }

 private:
  [[nodiscard]] const Lines& lines() const { return *lines_; }  // NOLINT(*-optional-access)

  template <class Number, class... Format>
  [[nodiscard]] py::object read(std::size_t columns, Format... format) const {
    py::array_t<Number> table({columns, count()});
    bool plain = false;
    compute(workers_, [&, out = table.mutable_data()](const Context& context) {
      plain = lines().read(context, columns, format..., out);
    });
    return plain ? py::object(table) : py::none();
  }

  py::buffer_info text_;
  std::size_t workers_;
  std::optional<Lines> lines_;
};

}  // namespace

void bind_text(py::module_& module) {
  using py::arg;
  py::class_<PyLines>(module, "Lines")
      .def(py::init<const py::buffer&, std::size_t>(), arg("text"), arg("workers"))
      .def_property_readonly("count", &PyLines::count)
      .def("numbers", &PyLines::numbers, arg("columns"), arg("separator"), arg("decimal"));
}

}  // namespace riskbounds
