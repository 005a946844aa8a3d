// Saving a fit, reading it back, and projecting it.
#include <filesystem>

#include "malaria/core/cancelled.hpp"
#include "malaria/inference/fit.hpp"
#include "malaria/io/fit_files.hpp"
#include "malaria/io/to_table.hpp"
#include "support/checks.hpp"
#include "support/model_text.hpp"
#include "support/scratch_folder.hpp"

namespace saved_fit_test {

using namespace malaria;
using support::Has;
using support::Near;

/// Cases come at a steady rate, and 3,000 of them are counted in 300 days. So the rate's posterior
/// is Gamma(3000, 300).
struct Steady {
  support::ScratchFolder folder;
  std::filesystem::path path = folder / "fitted.model";
  DynamicModel model =
      support::parsed("parameter rate = 5\ninfected I = 1\ninfection -> I : rate\nI -> : I / 10");
  FitProblem<DynamicModel> problem = FitProblem(model, model.start()).estimate("rate");
  Incidence data{{.times = {0, 100, 200, 300},
                  .values = {1000, 1000, 1000, 7},
                  .start_date = "2021-01-01",
                  .name = "cases"},
                 Flow::infection(0)};

  SavedFit save(const SaveOptions& options) const {
    return save_fit(path, problem, data,
                    fit(problem, data, {.starts = 1, .profile = false, .until = 300}), options);
  }
  std::string record() const { return read_file(fit_record_path(path)); }
};

TEST_CASE("a saved fit reads back whole, and projects with the posterior's spread") {
  const Steady steady;
  const SavedFit written = steady.save({.draws = 400});
  const SavedFit saved = read_fit(steady.path);
  REQUIRE(saved.draws.size() == 401);
  CHECK(saved.draws.back().parameters == written.draws.back().parameters);
  CHECK(saved.data == written.data);
  CHECK(saved.flow == "I");
  CHECK(saved.end_time == 300);
  CHECK(saved.model.get("rate") == Near{10, 1e-6});

  const Projection ahead =
      project(saved, Scenario{saved.model}.intervene(400, "rate", {0.25}), {.to = 500});
  REQUIRE(ahead.quantities.size() == 3);
  const ProjectedValues& baseline = ahead.quantities[0];
  const ProjectedValues& averted = ahead.quantities[2];
  CHECK(baseline.mean.back() == Near{2000, 0.004});
  CHECK(averted.mean[0] == 0);
  CHECK(averted.mean[1] == Near{750, 0.004});
  const auto width = [](const ProjectedValues& of) {
    return of.intervals.back().upper - of.intervals.back().lower;
  };
  CHECK(width(baseline) == Near{2 * 1.96 * std::sqrt(2000 + 3000 * 4.0 / 9), 0.12});
  CHECK(width(averted) == Near{2 * 1.96 * std::sqrt(3000.0) / 4, 0.2});
  CHECK(to_csv(to_table(ahead).only({"period"})) == "period\n2021-10-28\n2022-02-05\ntotal\n");
}

TEST_CASE("a projection refuses what it cannot do") {
  const SavedFit saved = Steady().save({.draws = 0});
  const Scenario plain{saved.model};
  CHECK(project(saved, plain, {.to = 400}).warnings.at(0) == Has{"no intervals"});
  CHECK_ERROR("begins at 2021-10-28", project(saved, plain, {.to = 300}));
  CHECK_ERROR("starts at 2021-01-01", project(saved, plain, {.to = 400, .from = -1}));
  CHECK_ERROR("more than 10000 rows", project(saved, plain, {.to = 400, .step = 1e-3}));
  CHECK_ERROR("takes it from the fit",
              project(saved, Scenario{with_parameter(saved.model, "rate", 3)}, {.to = 400}));
  CHECK_THROWS_AS(project(saved, plain, {.to = 400, .progress = [](double) { return false; }}),
                  Cancelled);
}

TEST_CASE("a save that fails leaves both files of the earlier fit as they were") {
  namespace fs = std::filesystem;
  Steady steady;
  steady.save({.draws = 0});
  const std::string before = read_file(steady.path) + steady.record();
  steady.data.series.values = {500, 500, 500, 7};
  for (const fs::path& locked : {steady.path, fit_record_path(steady.path)}) {
    fs::permissions(locked, fs::perms::owner_read);
    CHECK_ERROR("read-only", steady.save({.draws = 0}));
    fs::permissions(locked, fs::perms::owner_read | fs::perms::owner_write);
  }
  CHECK_THROWS_AS(steady.save({.progress = [](double) { return false; }}), Cancelled);
  CHECK(read_file(steady.path) + steady.record() == before);
  CHECK(std::distance(fs::directory_iterator(steady.folder.path), {}) == 2);
}

TEST_CASE("a record that was saved again is read, and one that is damaged is refused") {
  const Steady steady;
  const double rate = steady.save({.draws = 0}).draws[0].parameters.at("rate");
  const std::string clean = steady.record();
  const auto rate_from = [&](const std::string& record) {
    write_file(fit_record_path(steady.path), record);
    return read_fit(steady.path).draws[0].parameters.at("rate");
  };
  std::string european = clean;
  std::replace(european.begin(), european.end(), ',', ';');
  std::replace(european.begin(), european.end(), '.', ',');
  CHECK(rate_from(european) == rate);
  CHECK(rate_from("\xef\xbb\xbf" + clean.substr(0, clean.size() - 1)) == rate);
  CHECK_ERROR("cut short", rate_from(clean.substr(0, clean.size() - 2)));
  CHECK_ERROR("cut short", rate_from(clean.substr(0, clean.find("reporting"))));
  CHECK_ERROR("is not understood", rate_from(clean + "stray,0,,1,\n"));
  CHECK_ERROR("its format is 2", rate_from("part,draw,name,value,text\nformat,0,,2,\n"));
  CHECK_ERROR("not the record of a fit", rate_from("day,cases\n0,1\n"));
  CHECK_ERROR("is missing", read_fit(steady.folder / "other.model"));
}

TEST_CASE("a few draws give no intervals") {
  const SavedFit saved = Steady().save({.draws = 5});
  const Projection ahead = project(saved, Scenario{saved.model}, {.to = 400});
  CHECK(ahead.quantities.at(0).intervals.empty());
  CHECK(ahead.quantities.at(0).mean.at(0) == Near{1000, 1e-6});
  CHECK(ahead.warnings.at(0) == Has{"need 40 draws"});
}

TEST_CASE("a saved fit knows the time of its start, also in the format of version 1.2") {
  const Steady steady;
  CHECK(steady.save({.draws = 0}).model.start_time() == 0);
  CHECK(read_model(steady.path).start_time() == 0);
  write_file(
      steady.path,
      "format 1\nparameter rate = 10\ninfected I = 1\ninfection -> I : rate\nI -> : I / 10\n");
  CHECK(start_of(read_fit(steady.path).model, {.time = 10})[0] ==
        Near{100 - 99 / std::exp(1), 1e-8});
}

}  // namespace saved_fit_test
