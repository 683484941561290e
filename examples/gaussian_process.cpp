// Kriging in the plane: a Gaussian process with a Matern kernel, whose variance, length and noise are fitted to a table
// of positions and values by maximum likelihood. It draws the predicted map, its standard deviation, and one sample of
// the process given the data. Nothing is approximated beyond the tolerances.

#include <nlopt.hpp>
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
  st::factorization<double> correlation;
  xt::xtensor<double, 1> weights;
  double variance;
  std::vector<double> scaled;  ///< the values over the root of the variance

  model(const survey& data, double smoothness, double distance, double noise_ratio)
      : nu(smoothness),
        length(distance),
        ratio(noise_ratio),
        correlation(
            st::factorize(st::plan<2>(st::matern(nu, st::parameter<0>(length)), data.places, data.places), ratio)),
        weights(correlation.solve(data.values)),
        variance(std::inner_product(data.values.begin(), data.values.end(), weights.begin(), 0.0) /
                 static_cast<double>(weights.size())),
        scaled(data.values) {
    for (double& value : scaled) value /= std::sqrt(variance);
  }

  [[nodiscard]] double log_likelihood() const {
    return correlation.log_likelihood(scaled) - static_cast<double>(scaled.size()) * std::log(variance) / 2;
  }
};

/// The state of a search over the logarithms of the length and the ratio.
struct search {
  const survey& data;
  double nu;
  std::vector<double> best;
  double greatest = -HUGE_VAL;
  std::exception_ptr failure{};

  /// The log likelihood for each value, so that the optimiser's first step has a sensible size.
  double evaluate(const std::vector<double>& logarithms, std::vector<double>& gradient) {
    const model trial(data, nu, std::exp(logarithms[0]), std::exp(logarithms[1]));
    const double likelihood = trial.log_likelihood();
    const auto slopes = trial.correlation.log_likelihood_gradient(trial.scaled, st::parameter<0>(trial.length));
    const auto count = static_cast<double>(trial.scaled.size());
    gradient = {slopes(0) * trial.length / count, slopes(1) * trial.ratio / count};
    std::cout << "length " << trial.length << ", ratio " << trial.ratio << ": log likelihood "
              << std::lround(likelihood) << std::endl;
    if (likelihood > greatest) std::tie(best, greatest) = std::pair(logarithms, likelihood);
    return likelihood / count;
  }

  /// NLopt keeps no exception's message, so the search does.
  static double objective(const std::vector<double>& logarithms, std::vector<double>& gradient, void* state) {
    search& self = *static_cast<search*>(state);
    try {
      return self.evaluate(logarithms, gradient);
    } catch (const st::error&) {
      self.failure = std::current_exception();
      throw;
    }
  }
};

/// NLopt's L-BFGS, for up to 15 evaluations in each round.
model most_likely(const survey& data, double nu, std::vector<double> logarithms, std::size_t rounds, double extent) {
  search state{data, nu, logarithms};
  nlopt::opt optimiser(nlopt::LD_LBFGS, 2);
  optimiser.set_max_objective(search::objective, &state);
  optimiser.set_lower_bounds({std::log(1e-4 * extent), std::log(1e-7)});
  optimiser.set_upper_bounds({std::log(10 * extent), std::log(1e7)});
  optimiser.set_maxeval(15 * static_cast<int>(rounds));
  // This is the error of a log likelihood, for each value.
  optimiser.set_ftol_abs(1e-4);
  try {
    if (rounds > 0) optimiser.optimize(logarithms);
  } catch (const std::runtime_error&) {
    if (state.failure) std::rethrow_exception(state.failure);
    std::cout << "the line search found nothing better\n";
  }
  return {data, nu, std::exp(state.best[0]), std::exp(state.best[1])};
}

template <class Places>
xt::xtensor<double, 1> predicted(const model& fit, const survey& data, const Places& places) {
  return st::plan<2>(st::matern(fit.nu, fit.length), places, data.places, st::applications(1),
                     st::tolerance(1e-8))(fit.weights);
}

void test_on(const survey& held_out, const model& fit, const survey& data, double mean) {
  const auto means = predicted(fit, data, held_out.places);
  const auto variances = fit.correlation.variances(held_out.places);
  const auto count = static_cast<double>(means.size());
  double miss = 0;
  double covered = 0;
  for (std::size_t i = 0; i < means.size(); ++i) {
    const double error = std::abs(mean + means(i) - held_out.values[i]);
    miss += error;
    if (error < 1.96 * std::sqrt(fit.variance * (variances(i) + fit.ratio))) ++covered;
  }
  std::cout << "mean absolute error on the test points " << miss / count << "; the 95% intervals hold "
            << 100 * covered / count << "% of them\n";
}

/// Three maps side by side: the prediction, its standard deviation, and a sample in the prediction's colours.
void draw(const std::string& path, const st::grid<2>& pixels, const model& fit, const survey& data, double mean) {
  const double unit = std::sqrt(fit.variance);
  const xt::xtensor<double, 1> map = predicted(fit, data, pixels);
  const auto variances = fit.correlation.variances(pixels, 0.1);
  const auto sample = fit.correlation.simulate(fit.scaled, pixels, 1, 1);
  const auto range = std::ranges::minmax(map.storage());
  const double widest = std::ranges::max(variances.storage());
  const std::size_t width = pixels.count[0];
  const std::size_t height = pixels.count[1];
  example::write_png(path, height, 3 * width, [&](std::size_t row, std::size_t column) {
    const std::size_t k = column % width * height + row;
    if (column / width == 1) return example::heat(std::sqrt(variances(k) / std::max(widest, 1e-300)));
    const double value = column < width ? map(k) : unit * sample(k, 0);
    return example::heat((value - range.min) / std::max(range.max - range.min, 1e-300));
  });
  std::cout << "wrote " << path << ": the predicted map, from " << mean + range.min << " to " << mean + range.max
            << "; its standard deviation, up to " << unit * std::sqrt(widest) << "; and one sample\n";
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
  const std::size_t pixels = given.count("--pixels", 2, 4000);
  const std::vector start{std::log(given.number("--length", 1e-4, 10) * extent),
                          std::log(given.number("--ratio", 1e-7, 1e7))};
  const model best = most_likely(data, given.number("--nu", 0.1, 20), start, given.count("--rounds", 0, 20), extent);
  std::cout << "fitted in " << clock.lap() << " s: " << std::setprecision(4) << "mean " << mean << ", variance "
            << best.variance << ", length " << best.length << ", noise " << std::sqrt(best.variance * best.ratio)
            << ", log likelihood " << std::lround(best.log_likelihood()) << '\n';
  if (!held_out.values.empty()) test_on(held_out, best, data, mean);

  const double pixel = extent / static_cast<double>(pixels - 1);
  const std::size_t width = static_cast<std::size_t>((right[0] - left[0]) / pixel) + 1;
  const std::size_t height = static_cast<std::size_t>((top[1] - bottom[1]) / pixel) + 1;
  draw(given.text("--output"), {.first = {left[0], top[1]}, .step = {pixel, -pixel}, .count = {width, height}}, best,
       data, mean);
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "gaussian_process [TABLE]: fits a table of two coordinates and a value, or so many random points with so much "
      "noise.\n"
      "The search starts from a length, as a share of the map's, and a ratio of the noise's variance to the signal's.\n"
      "A round is up to 15 steps, and with none it keeps those. The options and their defaults:",
      {{"--points", "100000"},
       {"--noise", "0.5"},
       {"--columns", ""},
       {"--test", ""},
       {"--nu", "0.5"},
       {"--length", "0.1"},
       {"--ratio", "0.05"},
       {"--rounds", "2"},
       {"--pixels", "300"},
       {"--output", "gaussian_process.png"}},
      true};
  return example::run(argc, argv, usage, gaussian_process);
}
