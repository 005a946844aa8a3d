// SIMD lanes against the C library, in every instruction set that the processor has.
#include "malaria/simd/dispatch.hpp"
#include "support/checks.hpp"

namespace simd_lanes_test {

using namespace malaria::detail;
using malaria::ensemble::Simd;
using support::Near;

/// Applies a function of two arguments to whole rows.
template <class Function>
struct RowKernel {
  LaneRow a;
  LaneRow b;
  LaneRow result{};

  template <class L>
  [[gnu::flatten]] void run() {
    for (Index i = 0; i < max_lanes; i += L::width)
      Function{}(L::load(a[i]), L::load(b[i])).store(result[i]);
  }
};

/// Checks `Function` on lanes against itself on doubles. `draw` gives each pair of arguments.
template <class Function, class Draw>
void check_function(Function function, const Draw& draw, double relative, double absolute = 0) {
  for (const Simd simd : malaria::ensemble::supported_simd()) {
    for (int row = 0; row < 40 && simd != Simd::scalar; ++row) {
      RowKernel<Function> kernel{};
      for (Index i = 0; i < max_lanes; ++i) std::tie(kernel.a[i], kernel.b[i]) = draw(row);
      compile_for<RowKernel<Function>>(simd).run(kernel);
      for (Index i = 0; i < max_lanes; ++i) {
        CAPTURE(to_string(simd), kernel.a[i], kernel.b[i], kernel.result[i]);
        const double expected = function(kernel.a[i], kernel.b[i]);
        CHECK((kernel.result[i] == expected ||
               kernel.result[i] == Near{expected, relative, absolute} ||
               (std::isnan(expected) && std::isnan(kernel.result[i]))));
      }
    }
  }
}

#define FUNCTION(formula) \
  [](const auto& a, [[maybe_unused]] const auto& b) __attribute__((flatten)) { return formula; }

TEST_CASE("the vectorised functions are accurate to rounding") {
  support::Random random(1);
  const auto any = [&](int row) {
    return std::pair(random.uniform(-1, 1) * std::pow(10, row % 8), 0.0);
  };
  const auto small = [&](int row) {
    return std::pair(random.uniform(-1, 1) * std::pow(10, 2 - row % 12), 0.47);
  };
  const auto positive = [&](int row) { return std::pair(std::exp(small(row).first), 0.47); };
  check_function(FUNCTION(sin(a)), any, 0, 7e-16);
  check_function(FUNCTION(cos(a)), any, 0, 7e-16);
  check_function(FUNCTION(exp(a)), any, 5e-16, 1e-323);
  check_function(FUNCTION(expm1(a)), small, 1e-15);
  check_function(FUNCTION(log(a)), positive, 5e-16);
  check_function(FUNCTION(pow(a, b)), positive, 2e-14);
  check_function(FUNCTION(sqrt(a)), positive, 0);
}

TEST_CASE("zeros, infinities and NaN give what the C library gives, whatever their neighbours") {
  const List<double> odd{0, -2, 2, 0.5, 1, 1e-310, 800, -800, infinity, -infinity, std::nan("")};
  support::Random random(2);
  const auto one = [&] {
    return odd[static_cast<Index>(random.uniform(0, static_cast<double>(odd.size())))];
  };
  const auto draw = [&](int /*row*/) { return std::pair{one(), one()}; };
  check_function(FUNCTION(exp(a)), draw, 1e-15);
  check_function(FUNCTION(log(a)), draw, 1e-15);
  check_function(FUNCTION(sin(a)), draw, 1e-15);
  check_function(FUNCTION(pow(a, b)), draw, 1e-12);
  check_function(FUNCTION(minimum(a, b)), draw, 0);
  check_function(FUNCTION(maximum(a, b)), draw, 0);
  check_function(FUNCTION(if_less(a, b, -a, b)), draw, 0);
}

#undef FUNCTION

TEST_CASE("wider instruction sets come later, and the scalar one has no kernel") {
  using Kernel = RowKernel<std::plus<>>;
  const std::vector<Simd> all = malaria::ensemble::supported_simd();
  CHECK(to_string(all.at(0)) == "scalar");
  CHECK(compile_for<Kernel>(all[0]).run == nullptr);
  for (std::size_t k = 1; k < all.size(); ++k) CHECK(compile_for<Kernel>(all[k]).width == 1 << k);
}

}  // namespace simd_lanes_test
