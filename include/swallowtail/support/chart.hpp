#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <locale>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

/// Line charts as SVG.
namespace swallowtail::detail {

struct chart_line {
  std::string name;
  std::vector<std::array<double, 2>> points{};
  bool dashed = false;
};

struct chart {
  std::string title;
  std::array<std::string, 2> labels;
  std::array<bool, 2> logarithmic;
  std::vector<chart_line> lines{};
};

/// One axis of a chart, widened to round numbers.
class chart_axis {
 public:
  chart_axis(const chart& plot, std::size_t which) : logarithmic_(plot.logarithmic.at(which)) {
    for (const chart_line& line : plot.lines) {
      for (const auto& point : line.points) {
        if (!std::isfinite(scaled(point.at(which)))) continue;
        least_ = std::min(least_, scaled(point.at(which)));
        most_ = std::max(most_, scaled(point.at(which)));
      }
    }
    if (!(least_ < most_)) most_ = (least_ = std::isfinite(least_) ? least_ : 0) + 1;
    const double decade = std::pow(10, std::floor(std::log10((most_ - least_) / 7)));
    for (const double factor : {10, 5, 2, 1}) step_ = factor * decade * 8 >= most_ - least_ ? factor * decade : step_;
    if (logarithmic_) step_ = std::ceil(step_);
    least_ = std::floor(least_ / step_) * step_;
    most_ = std::ceil(most_ / step_) * step_;
  }

  /// From 0 to 1.
  [[nodiscard]] double place(double value) const { return (scaled(value) - least_) / (most_ - least_); }

  [[nodiscard]] std::vector<double> ticks() const {
    std::vector<double> values;
    for (long k = std::lround(least_ / step_); k <= std::lround(most_ / step_); ++k) {
      values.push_back(logarithmic_ ? std::pow(10, static_cast<double>(k) * step_) : static_cast<double>(k) * step_);
    }
    return values;
  }

 private:
  [[nodiscard]] double scaled(double value) const { return logarithmic_ ? std::log10(value) : value; }

  bool logarithmic_;
  double least_ = std::numeric_limits<double>::infinity();
  double most_ = -std::numeric_limits<double>::infinity();
  double step_ = 1;
};

inline constexpr std::array<double, 2> chart_size{620, 340};

inline std::string escaped_for_xml(const std::string& words) {
  std::string result;
  for (const char each : words)
    result += each == '&' ? "&amp;" : each == '<' ? "&lt;" : each == '>' ? "&gt;" : std::string(1, each);
  return result;
}

inline void write_chart(std::ostream& svg, const chart& plot) {
  constexpr std::array colours{"#1f77b4", "#d62728", "#2ca02c", "#9467bd", "#ff7f0e", "#17becf", "#8c564b"};
  const chart_axis across(plot, 0);
  const chart_axis up(plot, 1);
  const auto x = [&](double value) { return 70 + 360 * across.place(value); };
  const auto y = [&](double value) { return 290 - 260 * up.place(value); };
  const auto write_text = [&](double left, double top, const char* anchor, const auto& words) {
    svg << "<text x='" << left << "' y='" << top << "' text-anchor='" << anchor << "'>" << words << "</text>\n";
  };
  write_text(250, 20, "middle",
             escaped_for_xml(plot.title.empty() ? plot.labels[1] : plot.title + ": " + plot.labels[1]));
  write_text(250, 325, "middle", escaped_for_xml(plot.labels[0]));
  for (const double tick : across.ticks()) {
    svg << "<path stroke='#ddd' d='M" << x(tick) << " 30v260'/>";
    write_text(x(tick), 306, "middle", tick);
  }
  for (const double tick : up.ticks()) {
    svg << "<path stroke='#ddd' d='M70 " << y(tick) << "h360'/>";
    write_text(64, y(tick) + 4, "end", tick);
  }
  for (std::size_t k = 0; k < plot.lines.size(); ++k) {
    const chart_line& line = plot.lines[k];
    const double legend = 40 + 18 * static_cast<double>(k);
    svg << "<path fill='none' stroke-width='1.6' stroke='" << colours.at(k % colours.size())
        << (line.dashed ? "' stroke-dasharray='5 4" : "") << "' d='M440 " << legend << "h22";
    char command = 'M';
    for (const auto& [u, v] : line.points) {
      if (std::isfinite(x(u) + y(v))) svg << std::exchange(command, 'L') << x(u) << ' ' << y(v);
    }
    svg << "'/>\n";
    write_text(468, legend + 4, "start", escaped_for_xml(line.name));
  }
}

/// A picture with two charts in a row.
inline std::string svg_of(const std::vector<chart>& plots) {
  std::ostringstream svg;
  svg.imbue(std::locale::classic());
  svg.precision(4);
  const std::size_t rows = (plots.size() + 1) / 2;
  svg << "<svg xmlns='http://www.w3.org/2000/svg' font-family='sans-serif' font-size='12' width='"
      << (plots.size() > 1 ? 2 : 1) * chart_size[0] << "' height='" << static_cast<double>(rows) * chart_size[1]
      << "'>\n<rect width='100%' height='100%' fill='white'/>\n";
  for (std::size_t k = 0; k < plots.size(); ++k) {
    const std::size_t row = k / 2;
    svg << "<g transform='translate(" << static_cast<double>(k % 2) * chart_size[0] << ' '
        << static_cast<double>(row) * chart_size[1] << ")'>\n";
    write_chart(svg, plots[k]);
    svg << "</g>\n";
  }
  return svg.str() + "</svg>\n";
}

}  // namespace swallowtail::detail
