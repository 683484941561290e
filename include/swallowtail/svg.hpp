#pragma once

/// Pictures of operators.

#include <algorithm>
#include <array>
#include <cstddef>
#include <locale>
#include <ostream>
#include <sstream>

#include <swallowtail/language/operator/linear_operator.hpp>
#include <swallowtail/language/operator/outline.hpp>

namespace swallowtail {
namespace detail {

struct patch_style {
  const char* name;
  const char* colour;
};

inline constexpr std::array<patch_style, 5> patch_styles{
    {{"dense", "#d95f4c"}, {"low-rank", "#9fd3a0"}, {"constant", "#f4d878"}, {"zero", "#ffffff"}, {"box", "#7fa8d9"}}};

inline void write_patch(const patch& each, double side, std::ostream& svg) {
  const double width = each.width * side;
  const double height = each.height * side;
  svg << "<rect class='" << patch_styles.at(static_cast<std::size_t>(each.kind)).name << "' x='" << each.left * side
      << "' y='" << each.top * side << "' width='" << width << "' height='" << height << "'/>\n";
  const double font = std::min({width / 2, height / 1.5, 18.0});
  if (each.kind != patch_kind::low_rank || font < 4) return;
  svg << "<text x='" << each.left * side + width / 2 << "' y='" << each.top * side + height / 2 + font / 3
      << "' font-size='" << font << "' text-anchor='middle'>" << each.rank << "</text>\n";
}

inline void write_outline(const outline& panels, std::ostream& stream) {
  constexpr double margin = 30;
  const std::size_t columns = std::min<std::size_t>(panels.size(), 4);
  const double side = columns == 1 ? 800 : 1200 / as_double(columns);
  const double bottom = as_double(divide_up(panels.size(), columns)) * (side + margin) + margin;
  // The caller's stream may write decimal commas.
  std::ostringstream svg;
  svg.imbue(std::locale::classic());
  svg << "<svg xmlns='http://www.w3.org/2000/svg' width='" << as_double(columns) * (side + margin) + margin
      << "' height='" << bottom + margin << "' font-family='sans-serif' font-size='13'>\n<style>\n";
  for (const patch_style& style : patch_styles) {
    svg << '.' << style.name << " { fill: " << style.colour << "; stroke: #333; stroke-width: 0.3 }\n";
  }
  svg << "</style>\n<rect width='100%' height='100%' fill='white'/>\n";
  for (std::size_t k = 0; k < panels.size(); ++k) {
    const std::size_t row = k / columns;
    svg << "<g transform='translate(" << margin + as_double(k % columns) * (side + margin) << ' '
        << margin + as_double(row) * (side + margin) << ")'>\n<text y='-6'>" << panels[k].title
        << "</text>\n<rect width='" << side << "' height='" << side << "' fill='none' stroke='#333'/>\n";
    for (const patch& each : panels[k].patches) write_patch(each, side, svg);
    svg << "</g>\n";
  }
  for (std::size_t k = 0; k < patch_styles.size(); ++k) {
    const double left = margin + 110 * as_double(k);
    svg << "<rect x='" << left << "' y='" << bottom << "' width='14' height='14' stroke='#333' fill='"
        << patch_styles.at(k).colour << "'/><text x='" << left + 20 << "' y='" << bottom + 12 << "'>"
        << patch_styles.at(k).name << "</text>\n";
  }
  stream << svg.str() << "</svg>\n";
}

}  // namespace detail

/// Draws an operator's blocks with their ranks, rows and columns in the order of its trees; for a butterfly, its boxes
/// level by level.
template <class Scalar>
void write_svg(const linear_operator<Scalar>& op, std::ostream& stream) {
  detail::write_outline(detail::operator_access::map_of(op)->draw(), stream);
  if (!stream) throw input_error("write_svg could not write to its stream");
}

}  // namespace swallowtail
