// NumPy arrays in and out.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <stdexcept>

#include "sparseroot/core/types.hpp"

namespace sparseroot::bindings {

namespace py = pybind11;

template <class Scalar>
using Array = py::array_t<Scalar, py::array::c_style | py::array::forcecast>;
using Doubles = Array<double>;
using Indices = Array<Index>;
using MaybeDoubles = std::optional<Doubles>;

inline void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(what);
}

template <class Scalar>
const Scalar* checked(const Array<Scalar>& array, Index size) {
  require(array.size() == size, "an array does not have the size that its system needs");
  return array.data();
}

inline const double* checked(const MaybeDoubles& array, Index size) {
  return array ? checked(*array, size) : nullptr;
}

inline Vector to_vector(const MaybeDoubles& array) {
  return array ? Vector(VectorView(array->data(), array->size())) : Vector();
}

template <class Value>
void read(const py::handle& given, Value& out) {
  out = given.cast<Value>();
}

inline void read(const py::handle& given, Vector& out) { out = to_vector(given.cast<Doubles>()); }

template <class Scalar>
void read(const py::handle& given, std::vector<Scalar>& out) {
  const auto array = given.cast<Array<Scalar>>();
  out.assign(array.data(), array.data() + array.size());
}

template <class Scalar>
Array<Scalar> to_array(const Scalar* data, Index size) {
  Array<Scalar> array(size);
  std::copy(data, data + size, array.mutable_data());
  return array;
}

inline Doubles to_array(VectorIn values) { return to_array(values.data(), values.size()); }

inline py::object array_or_none(const Vector& values) {
  return values.size() == 0 ? py::object(py::none()) : to_array(values);
}

}  // namespace sparseroot::bindings
