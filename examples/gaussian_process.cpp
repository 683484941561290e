// Kriging in the plane: a Gaussian process with a Matern kernel, whose variance, length and noise are fitted to a table
// of positions and values by maximum likelihood. Nothing is approximated beyond the tolerances.

#include <boost/math/tools/minima.hpp>
#include <numeric>
#include <random>
#include <swallowtail/solve.hpp>

#include "support/console.hpp"
#include "support/picture.hpp"
#include "support/table.hpp"

namespace {

namespace st = swallowtail;

struct survey {
  std::vector<st::point<double, 2>> places;
  std::vector<double> values;
};

survey synthetic(std::size_t count, double noise) {
  std::mt19937 random(std::random_device{}());
  std::uniform_real_distribution<double> uniform;
  std::normal_distribution<double> normal(0, noise);
  survey result;
  while (result.values.size() < count) {
    const auto [u, v] = result.places.emplace_back(st::point<double, 2>{uniform(random), uniform(random)});
    result.values.push_back(std::sin(9 * u * v) * std::cos(14 * std::hypot(u - 0.3, v - 0.6)) + normal(random));
  }
  return result;
}

/// The columns of numbers, with those first whose headers name the two coordinates.
std::vector<std::size_t> usual_columns(const example::text_table& text) {
  const auto place = [&](std::size_t column) {
    const std::string header = example::lower_case(text.headers[column]);
    if (header == "x" || header == "lon" || header == "longitude" || header == "easting") return 0;
    return header == "y" || header == "lat" || header == "latitude" || header == "northing" ? 1 : 2;
  };
  std::vector<std::size_t> columns = example::numeric_columns(text);
  std::vector<std::size_t> ordered = columns;
  std::ranges::stable_sort(ordered, {}, place);
  // One such header says too little: y may as well be the value.
  return ordered.size() > 1 && place(ordered[0]) == 0 && place(ordered[1]) == 1 ? ordered : columns;
}

/// `choice` names three columns, with commas between them. Without it the table must have three of numbers.
survey read_survey(const std::string& path, const std::string& choice) {
  const example::text_table text = example::find_table(path);
  std::vector<std::size_t> chosen = choice.empty() ? usual_columns(text) : std::vector<std::size_t>();
  for (const std::string& name : choice.empty() ? example::field_list() : example::fields_of(choice, ','))
    chosen.push_back(example::column_called(text, name));
  if (chosen.size() != 3)
    throw std::runtime_error(path + " has " + example::column_names(text) +
                             ": name the two coordinates and the value, as in --columns 1,2,3");
  const example::table rows = example::read_columns(text, chosen);
  for (const std::string& note : rows.notes) std::cerr << "note: " << note << '\n';
  std::cout << path << ": " << rows.lines.size() << " values from " << example::column_name(text, chosen[2]) << '\n';
  survey result{{}, rows.columns[2]};
  for (std::size_t i = 0; i < rows.lines.size(); ++i) result.places.push_back({rows.columns[0][i], rows.columns[1][i]});
  return result;
}

/// The covariance is variance * (matern(nu, length) + ratio * I). The best variance has a closed form.
struct model {
  double nu;
  double length;
  double ratio;
  double variance = 0;
  double log_likelihood = -HUGE_VAL;
  xt::xtensor<double, 1> weights{};
};

model fitted_to(const survey& data, model trial) {
  // The plan's error must be small beside the noise.
  const auto correlation = st::plan<2>(st::matern(trial.nu, trial.length), data.places, data.places,
                                       st::tolerance(std::clamp(2e-5 * trial.ratio, 1e-12, 1e-6)));
  const auto factor = st::factorize(correlation, trial.ratio, st::tolerance(1e-4));
  const auto count = static_cast<double>(data.values.size());
  trial.weights = factor.solve(data.values);
  trial.variance = std::inner_product(data.values.begin(), data.values.end(), trial.weights.begin(), 0.0) / count;
  trial.log_likelihood = -(count * (1 + std::log(2 * std::numbers::pi * trial.variance)) +
                           factor.log_determinant(std::max(0.5, 2e-4 * count))) /
                         2;
  return trial;
}

/// Brent's method, in turn on the noise and along the ridge on which variance / length^(2 nu) stays as it is. Dense
/// data fix that quotient far better than the length (Zhang 2004), so the two searches hardly disturb each other.
model most_likely(const survey& data, const model& start, std::size_t rounds, double extent) {
  constexpr std::uintmax_t steps = 8;
  constexpr double least_ratio = 1e-7;
  model best = fitted_to(data, start);
  example::progress_bar bar;
  for (std::size_t search = 0; search < 2 * rounds; ++search) {
    const model from = best;
    std::size_t step = 0;
    const auto misfit = [&](double change) {
      model trial = from;
      if (search % 2 == 1) trial.length = std::min(from.length * std::exp(change), 4 * extent);
      trial.ratio = std::max(
          least_ratio,
          from.ratio * (search % 2 == 0 ? std::exp(2 * change) : std::pow(from.length / trial.length, 2 * from.nu)));
      trial = fitted_to(data, trial);
      if (trial.log_likelihood > best.log_likelihood) best = trial;
      bar((static_cast<double>(search) + static_cast<double>(step++) / (steps + 1)) / static_cast<double>(2 * rounds));
      return -trial.log_likelihood;
    };
    std::uintmax_t most_steps = steps;
    const double reach = search < 2 ? 3 : 1;
    boost::math::tools::brent_find_minima(misfit, -reach, reach, 5, most_steps);
  }
  bar(1);
  return best;
}

void gaussian_process(const example::arguments& given) {
  const double noise = given.number("--noise", 1e-3, 1e3);
  survey data = given.file().empty() ? synthetic(given.count("--points", 10, 1e8), noise)
                                     : read_survey(given.file(), given.text("--columns"));
  const survey held_out =
      given.text("--test").empty() ? survey() : read_survey(given.text("--test"), given.text("--columns"));
  const auto count = static_cast<double>(data.values.size());
  const double mean = std::reduce(data.values.begin(), data.values.end()) / count;
  for (double& value : data.values) value -= mean;
  const auto [least, most] = std::ranges::minmax(data.values);
  const auto [left, right] = std::ranges::minmax(data.places, {}, [](const auto& p) { return p[0]; });
  const auto [bottom, top] = std::ranges::minmax(data.places, {}, [](const auto& p) { return p[1]; });
  const double extent = std::max(right[0] - left[0], top[1] - bottom[1]);
  if (least == most || extent == 0)
    throw std::runtime_error("all values, or all positions, are the same: there is nothing to fit");

  example::stopwatch clock;
  const model start{given.number("--nu", 0.1, 20), given.number("--length", 1e-4, 10) * extent,
                    given.number("--ratio", 1e-7, 1e7)};
  const model best = most_likely(data, start, given.count("--rounds", 0, 20), extent);
  std::cout << "fitted in " << clock.lap() << " s: " << std::setprecision(4) << "mean " << mean << ", variance "
            << best.variance << ", length " << best.length << ", noise " << std::sqrt(best.variance * best.ratio)
            << ", log likelihood " << std::lround(best.log_likelihood) << '\n';

  const auto predict = [&](const auto& places) {
    return st::plan<2>(st::matern(best.nu, best.length), places, data.places, st::applications(1),
                       st::tolerance(1e-8))(best.weights);
  };
  const auto predicted = predict(held_out.places);
  double miss = 0;
  for (std::size_t i = 0; i < predicted.size(); ++i) miss += std::abs(mean + predicted(i) - held_out.values[i]);
  if (predicted.size() > 0)
    std::cout << "mean absolute error on the test points " << miss / static_cast<double>(predicted.size()) << '\n';

  const double pixel = extent / 599;
  const std::size_t width = static_cast<std::size_t>((right[0] - left[0]) / pixel) + 1;
  const std::size_t height = static_cast<std::size_t>((top[1] - bottom[1]) / pixel) + 1;
  const auto map = predict(st::grid<2>{.first = {left[0], top[1]}, .step = {pixel, -pixel}, .count = {width, height}});
  const auto range = std::ranges::minmax(map.storage());
  example::write_png(given.text("--output"), height, width, [&](std::size_t row, std::size_t column) {
    return example::heat((map(column * height + row) - range.min) / std::max(range.max - range.min, 1e-300));
  });
  std::cout << "wrote " << given.text("--output") << ": the predicted map, from " << mean + range.min << " to "
            << mean + range.max << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "gaussian_process [TABLE]: fits a table of two coordinates and a value, or so many random points with so much "
      "noise.\n"
      "The search starts from a length, as a share of the map's, and a ratio of the noise's variance to the signal's.\n"
      "With no rounds it keeps those. The options and their defaults:",
      {{"--points", "100000"},
       {"--noise", "0.5"},
       {"--columns", ""},
       {"--test", ""},
       {"--nu", "0.5"},
       {"--length", "0.1"},
       {"--ratio", "0.05"},
       {"--rounds", "2"},
       {"--output", "gaussian_process.png"}},
      true};
  return example::run(argc, argv, usage, gaussian_process);
}
