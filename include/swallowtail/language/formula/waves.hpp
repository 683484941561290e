#pragma once

#include <concepts>
#include <cstddef>

#include <swallowtail/language/formula/terms.hpp>

namespace swallowtail::detail {

/// Rewrites the sines and cosines among the factors of a kernel's terms as waves cis2pi(phase), which the methods for
/// oscillatory kernels take. It does the same for the real or imaginary part of a complex formula, for Bessel functions
/// of a bilinear argument, and for waves under a choice. chosen(node) says which nodes to rewrite.
template <std::predicate<node_id> Chosen>
class wave_rewriter {
 public:
  constexpr wave_rewriter(graph& g, Chosen chosen) : graph_(g), chosen_(chosen) {}

  /// Returns a formula that equals the kernel. For a real kernel only its real part does, which takes half the terms.
  constexpr node_id rewrite(node_id kernel) {
    return count(kernel) > most_waves ? kernel : rewritten(kernel, !graph_[kernel].form.is_complex);
  }

 private:
  /// Each wave in a product doubles the number of terms, so this allows 64.
  static constexpr std::size_t most_waves = 6;

  [[nodiscard]] constexpr std::size_t count(node_id id) const {
    const graph_node e = graph_[id];
    if (!e.form.is_mixed()) return 0;
    if (e.is<op::sin, op::cos, op::sinc>()) return !e.form.is_complex && chosen_(id) ? 1 : 0;
    if (e.is<op::real_part, op::imaginary_part>()) return graph_[e.operands[0]].form.is_complex && chosen_(id) ? 1 : 0;
    if (e.is<op::bessel_j, op::bessel_y, op::hankel1>())
      return graph_[e.operands[0]].form.bilinear && !graph_[e.operands[0]].form.is_complex && chosen_(id) ? 1 : 0;
    if (e.is<op::where>()) {
      const std::size_t inside = count(e.operands[1]) + count(e.operands[2]);
      return (inside > 0 || e.form.is_complex) && !graph_[e.operands[0]].form.is_complex && chosen_(id) ? 1 + inside
                                                                                                        : 0;
    }
    if (e.is<op::negate, op::divide, op::mask_diagonal>()) return count(e.operands[0]);
    if (e.is<op::square>()) return 2 * count(e.operands[0]);
    return e.is<op::plus, op::minus, op::times>() ? count(e.operands[0]) + count(e.operands[1]) : 0;
  }

  /// A complex formula whose real part is the Bessel function, or for Hankel's is that function itself.
  constexpr node_id bessel_wave(const graph_node& e) {
    const auto [t, nu, unused] = e.operands;
    const node_id wave = graph_.apply<op::cis2pi>(graph_.apply<op::turns>(t));
    node_id amplitude = graph_.apply<op::bessel_envelope>(t, nu);
    if (!e.is<op::bessel_j>()) {
      const node_id is_early =
          graph_.apply<op::below<false>>(t, graph_.apply<op::plus>(nu, graph_.number(envelope_start(0))));
      amplitude = graph_.apply<op::where>(
          is_early, graph_.apply<op::times>(graph_.apply<op::hankel1>(t, nu), graph_.apply<op::conj>(wave)), amplitude);
    }
    return graph_.apply<op::times>(amplitude, wave);
  }

  /// Takes the waves out of one branch of a choice. All else stays inside, since it may be NaN where it is not chosen.
  constexpr node_id outside_choice(const graph_node& choice, std::size_t k, bool real_part_suffices) {
    if (graph_[choice.operands[k]].equals(0)) return absent;
    node_id sum = absent;
    for (const term& each : terms_of(graph_, rewritten(choice.operands[k], real_part_suffices))) {
      const node_id rest =
          graph_.join<op::times>(graph_.join<op::times>(each.target_scale, each.smooth), each.source_scale);
      operand_ids operands{choice.operands[0], graph_.number(0), graph_.number(0)};
      operands[k] = graph_.join<op::times>(graph_.number(1), rest);
      sum = graph_.join<op::plus>(sum, graph_.join<op::times>(each.wave, graph_.apply(choice.operation, operands)));
    }
    return sum;
  }

  constexpr node_id rewritten(node_id id, bool real_part_suffices) {
    const graph_node e = graph_[id];
    if (count(id) == 0) return id;
    if (e.is<op::sinc>()) {
      const node_id angle = graph_.apply<op::times>(graph_.number(two_pi / 2), e.operands[0]);
      return rewritten(graph_.apply<op::divide>(graph_.apply<op::sin>(angle), angle), real_part_suffices);
    }
    if (e.is<op::where>()) {
      const node_id first = outside_choice(e, 1, real_part_suffices);
      const node_id sum = graph_.join<op::plus>(first, outside_choice(e, 2, real_part_suffices));
      return sum == absent ? id : sum;
    }
    if (e.is<op::hankel1>()) return bessel_wave(e);
    if (e.is<op::sin, op::cos, op::real_part, op::imaginary_part, op::bessel_j, op::bessel_y>()) {
      node_id z = e.operands[0];
      if (e.is<op::sin, op::cos>()) z = graph_.apply<op::cis2pi>(graph_.apply<op::turns>(z));
      if (e.is<op::bessel_j, op::bessel_y>()) z = bessel_wave(e);
      if (e.is<op::sin, op::imaginary_part, op::bessel_y>())
        z = graph_.apply<op::times>(graph_.number({0, -1}, true), z);
      if (real_part_suffices) return z;
      const node_id twice = graph_.apply<op::plus>(z, graph_.apply<op::conj>(z));
      return graph_.apply<op::times>(graph_.number(0.5), twice);
    }
    const node_id first = rewritten(e.operands[0], real_part_suffices);
    if (e.is<op::negate, op::divide, op::mask_diagonal>())
      return graph_.apply(e.operation, {first, e.operands[1], absent});
    // Of the factors of a product, only one may have an imaginary part.
    const bool is_sum = e.is<op::plus, op::minus>();
    const node_id second =
        rewritten(e.operands[e.is<op::square>() ? 0 : 1], real_part_suffices && (is_sum || first == e.operands[0]));
    return graph_.apply(is_sum ? e.operation : code_of<op::times>, {first, second, absent});
  }

  graph& graph_;
  Chosen chosen_;
};

template <std::predicate<node_id> Chosen>
constexpr node_id with_waves(graph& g, node_id kernel, Chosen chosen) {
  return wave_rewriter<Chosen>(g, chosen).rewrite(kernel);
}

}  // namespace swallowtail::detail
