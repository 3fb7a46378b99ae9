#include "linalg/grid_fft.hpp"

#include <unsupported/Eigen/FFT>

namespace sparseroot {

namespace {

Index fast_length(Index least) {
  for (Index size = least;; ++size) {
    Index rest = size;
    for (const Index prime : {2, 3, 5}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return size;
  }
}

}  // namespace

struct GridFft::Engine : Eigen::FFT<double> {};

GridFft::GridFft(Context& context, IndexList shape, bool is_complex)
    : context_(context),
      shape_(std::move(shape)),
      is_complex_(is_complex),
      line_places_{0},
      engine_(std::make_shared<Engine>()) {
  engine_->SetFlag(Engine::HalfSpectrum);
  drop_if(shape_, [](Index size) { return size == 1; });
  for (const Index size : shape_) padded_.push_back(fast_length(size));
  kept_ = is_complex ? padded_.back() : padded_.back() / 2 + 1;
  for (Index axis = 0; axis + 1 < length(shape_); ++axis) {
    IndexList places;
    for (const Index place : line_places_) {
      for (Index i = 0; i < shape_[axis]; ++i) places.push_back(place * padded_[axis] + i);
    }
    line_places_ = std::move(places);
    lines_ *= padded_[axis];
  }
}

Spectrum GridFft::forward(const Vector& values) const {
  const Index width = is_complex_ ? 2 : 1;
  const Index size = width * shape_.back();
  Spectrum spectrum = Spectrum::Zero(lines_ * kept_);
  Vector line = Vector::Zero(width * padded_.back());
  for (Index k = 0; k < length(line_places_); ++k) {
    line.head(size) = values.segment(k * size, size);
    std::complex<double>* out = &spectrum[line_places_[k] * kept_];
    if (is_complex_) {
      engine_->fwd(out, reinterpret_cast<const std::complex<double>*>(line.data()), kept_);
    } else {
      engine_->fwd(out, line.data(), padded_.back());
    }
  }
  transform_leading_axes(spectrum, false);
  return spectrum;
}

Vector GridFft::inverse(Spectrum spectrum) const {
  transform_leading_axes(spectrum, true);
  const Index width = is_complex_ ? 2 : 1;
  const Index size = width * shape_.back();
  Vector values(length(line_places_) * size);
  Vector line(width * padded_.back());
  for (Index k = 0; k < length(line_places_); ++k) {
    const std::complex<double>* in = &spectrum[line_places_[k] * kept_];
    if (is_complex_) {
      engine_->inv(reinterpret_cast<std::complex<double>*>(line.data()), in, kept_);
    } else {
      engine_->inv(line.data(), in, padded_.back());
    }
    values.segment(k * size, size) = line.head(size);
  }
  return values;
}

double GridFft::quadratic_form(const Spectrum& spectrum, const Eigen::ArrayXf& eigenvalues) const {
  double sum = 0.0;
  for (Index line = 0; line < lines_; ++line) {
    const auto terms = spectrum.segment(line * kept_, kept_).abs2() *
                       eigenvalues.segment(line * kept_, kept_).cast<double>();
    sum += terms.sum();
    // The frequencies that were not kept mirror these.
    if (!is_complex_) sum += terms.segment(1, padded_.back() - kept_).sum();
  }
  return sum / real(lines_ * padded_.back());
}

void GridFft::transform_leading_axes(Spectrum& spectrum, bool is_inverse) const {
  using Line = Eigen::Map<Spectrum, 0, Eigen::InnerStride<>>;
  Index stride = kept_;
  for (Index axis = length(padded_) - 2; axis >= 0; stride *= padded_[axis--]) {
    const Index size = padded_[axis];
    Spectrum in(size), out(size);
    for (Index block = 0; block < spectrum.size(); block += size * stride) {
      for (Index first = block; first < block + stride; ++first) {
        Line line(&spectrum[first], size, Eigen::InnerStride<>(stride));
        in = line;
        is_inverse ? engine_->inv(out.data(), in.data(), size)
                   : engine_->fwd(out.data(), in.data(), size);
        line = out;
      }
    }
  }
  context_.spend(4.0 * real(spectrum.size()) * std::log2(real(spectrum.size())));
}

}  // namespace sparseroot
