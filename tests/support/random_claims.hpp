// Random models whose results have closed forms, with true claims from those and false ones that
// differ by one slip. Some parameters are 0 in the file or equal to another, which can hide a slip.
#pragma once

#include "malaria/analysis/claims.hpp"
#include "malaria/numerics/random.hpp"
#include "malaria/simulation/observe.hpp"
#include "support/model_text.hpp"

namespace support {

/// An SIRS or SEIRS model with mass action, transmitted directly or by mosquitoes.
class SolvedModel {
 public:
  struct Claim {
    std::string left;
    /// The side that slips are made in, and the other.
    std::string formula;
    std::string right{};

    std::string line() const {
      return "claim " + left + (right.empty() ? " = " + formula : ' ' + formula + " = " + right) +
             '\n';
    }
  };

  explicit SolvedModel(std::uint64_t seed)
      : random_(seed), has_latency_(chance(0.5)), has_vectors_(chance(0.5)) {
    values_ = {{"L", 10},  {"mu", 0.02}, {"b", 2e-3}, {"u", 0.3},
               {"g", 0.1}, {"d", 0.01},  {"w", 0.02}};
    if (has_latency_) values_["s"] = 0.1;
    if (has_vectors_) values_.insert({{"c", 2e-3}, {"G", 10}, {"m", 0.1}});
    for (auto& entry : values_) entry.second *= std::round(random_.uniform(50, 150)) / 100;
    for (const char* own : {"u", "d", "w"}) values_[own] *= chance(0.35) ? 0 : 1;
    for (const auto& [own, other] :
         {std::pair{"s", "g"}, {"c", "b"}, {"G", "L"}, {"m", "g"}, {"w", "mu"}}) {
      if (values_.contains(own) && chance(0.35)) values_[own] = values_[other];
    }
  }

  std::string source() const {
    const std::string infection = std::string("(1 - u) * b * S * ") + (has_vectors_ ? "W" : "I");
    std::string lines =
        parameters(values_) + "compartment S = 500\ninfected I = 5\ncompartment R = 0\n";
    lines += "S' = L - " + infection + " - mu * S + w * R\nR' = g * I - (w + mu) * R\n";
    if (has_latency_) lines += "infected E = 0\nE' = " + infection + " - (s + mu) * E\n";
    lines += "I' = " + (has_latency_ ? "s * E" : infection) + " - (g + mu + d) * I\n";
    if (has_vectors_)
      lines +=
          "compartment U = 100\ninfected W = 0\nU' = G - c * U * I - m * U\nW' = c * U * I - m * "
          "W\n";
    return lines;
  }

  std::vector<Claim> true_claims() const {
    const std::string half = has_vectors_ ? " / 2" : "";
    const std::string r0 = has_vectors_ ? "R0^2" : "R0";
    return {{"R0", has_vectors_ ? "sqrt(" + cycle() + ')' : cycle()},
            {"disease_free S", "L / mu"},
            {"endemic I", endemic_level(cycle())},
            {"endemic I", endemic_level(r0)},
            {"endemic R", "g * I / (w + mu)"},
            {"endemic", '(' + slope(r0) + ") * I * I - (" + r0 + " - 1) * I", "0"},
            {"endemic", '(' + slope(cycle()) + ") * I - " + cycle() + " + 1", "0"},
            {"index g", "(- g / (g + mu + d))" + half},
            {"index u", "(- u / (1 - u))" + half},
            {"critical b", "1 / (" + per_contact() + ')'}};
  }

  /// A claim with one parameter in place of another, or one sign changed, that is not equivalent.
  Claim with_slip(const Claim& claim) {
    while (true) {
      Claim changed = claim;
      const auto at =
          static_cast<std::size_t>(random_.uniform(0, static_cast<double>(claim.formula.size())));
      const std::size_t end =
          std::min(claim.formula.find_first_of(" ()^", at), claim.formula.size());
      const std::string word = claim.formula.substr(at, end - at);
      if (at > 0 && claim.formula[at - 1] != ' ' && claim.formula[at - 1] != '(') continue;
      if (word == "+" || word == "-") changed.formula[at] = word == "+" ? '-' : '+';
      if (values_.contains(word)) {
        const auto other =
            std::next(values_.begin(),
                      static_cast<int>(random_.uniform(0, static_cast<double>(values_.size()))));
        changed.formula.replace(at, word.size(), other->first);
      }
      if (changed.formula != claim.formula && differ(claim.formula, changed.formula))
        return changed;
    }
  }

 private:
  using Values = std::map<std::string, double>;

  bool chance(double probability) { return random_.uniform() < probability; }

  static std::string parameters(const Values& values) {
    std::string lines;
    for (const auto& [own, value] : values)
      lines += malaria::detail::text("parameter ", own, " = ", value, '\n');
    return lines;
  }

  /// The time that one infection spends infectious.
  std::string duration() const {
    return std::string(has_latency_ ? "s / (s + mu)" : "1") + " / (g + mu + d)";
  }
  std::string per_contact() const {
    return "(1 - u) * L / mu * " + duration() + (has_vectors_ ? " * c * G / (m * m)" : "");
  }
  /// The cases from one case, over a whole cycle of transmission.
  std::string cycle() const { return "b * " + per_contact(); }
  /// At the endemic state, slope * I = cycle - 1.
  std::string slope(const std::string& number) const {
    return number + " * (1 / (" + duration() + ") - w * g / (w + mu)) / L" +
           (has_vectors_ ? " + c / m" : "");
  }
  std::string endemic_level(const std::string& number) const {
    return '(' + number + " - 1) / (" + slope(number) + ')';
  }

  /// Whether two formulas differ at values without any coincidence.
  bool differ(const std::string& first, const std::string& second) {
    Values generic = values_;
    for (auto& entry : generic) entry.second = random_.uniform(0.2, 0.8);
    const malaria::DynamicModel both =
        parsed(parameters(generic) + "compartment X\nlet R0 = " + (has_vectors_ ? "sqrt(" : "(") +
               cycle() + ")\nlet I = " + endemic_level(cycle()) + "\nobserve gap = min(1, abs((" +
               first + ") - (" + second + ")))\n");
    try {
      return malaria::observe(both, Eigen::VectorXd::Zero(1), "gap") > 1e-6;
    } catch (const malaria::Error&) {
      return false;  // such a slip, as 1 / (w - w), leaves no formula
    }
  }

  malaria::detail::Random random_;
  bool has_latency_;
  bool has_vectors_;
  Values values_;
};

struct ClaimTally {
  int claims = 0;
  int wrong = 0;
  int untested = 0;
  /// The first model file with a claim that got the wrong verdict.
  std::string example;

  /// Checks each true claim of one random model, and two slips in each.
  void add(std::uint64_t seed, int draws) {
    using malaria::ClaimOutcome;
    SolvedModel model(seed);
    std::vector<std::string> lines;
    for (const SolvedModel::Claim& claim : model.true_claims())
      lines.insert(lines.end(),
                   {claim.line(), model.with_slip(claim).line(), model.with_slip(claim).line()});
    const malaria::DynamicModel paper =
        parsed(std::accumulate(lines.begin(), lines.end(), model.source()));
    const malaria::ClaimReport report = check_claims(paper, {draws, seed});
    std::size_t k = 0;
    for (const malaria::CheckedClaim& claim : report.claims) {
      const bool is_wrong =
          claim.verdict == (k % 3 == 0 ? ClaimOutcome::is_false : ClaimOutcome::holds);
      ++claims;
      wrong += is_wrong ? 1 : 0;
      untested += claim.verdict == ClaimOutcome::untested ? 1 : 0;
      if (is_wrong && example.empty()) example = model.source() + lines[k] + claim.evidence;
      ++k;
    }
  }
};

}  // namespace support
