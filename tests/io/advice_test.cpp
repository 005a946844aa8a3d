// Advice as data: what an Error carries, and the words that a front end gives it.
#include "malaria/core/detail/parallel.hpp"
#include "malaria/core/wording.hpp"
#include "malaria/io/read_series.hpp"
#include "support/catch.hpp"

namespace advice_test {

using malaria::Advice;

const char* const two_columns = "day,cases,deaths\n0,5,1\n7,8,2\n";

std::string in_brackets(const Advice& advice) { return "<" + std::string(advice.name) + ">"; }

malaria::Error refusal_of(const std::string& file) {
  try {
    malaria::parse_series(two_columns, file, {});
  } catch (const malaria::Error& error) {
    return error;
  }
  throw std::logic_error("the file was read");
}

TEST_CASE("an error names the option that would help") {
  const malaria::Error error = refusal_of("a.csv");
  REQUIRE(error.advice());
  CHECK(error.advice()->kind == Advice::Kind::option);
  CHECK(error.advice()->name == "value_column");
  CHECK(std::string(error.what()).find("set the option value_column to") != std::string::npos);
  CHECK(!malaria::Error("no advice").advice());
}

TEST_CASE("a wording changes the advice, and leaves the user's text alone") {
  const std::string message = malaria::with_wording(
      in_brackets, [] { return std::string(refusal_of("the option value_column.csv").what()); });
  CHECK(message.starts_with("the option value_column.csv:1:"));
  CHECK(message.find("set <value_column> to") != std::string::npos);
}

TEST_CASE("a wording ends with its work, even if that throws") {
  const auto failing = [] { malaria::parse_series(two_columns, "a.csv", {}); };
  CHECK_THROWS_AS(malaria::with_wording(in_brackets, failing), malaria::Error);
  CHECK(std::string(refusal_of("a.csv").what()).find("the option") != std::string::npos);
}

TEST_CASE("a wording reaches the threads that the library starts") {
  std::vector<std::string> words(64);
  malaria::with_wording(in_brackets, [&] {
    malaria::detail::parallel_for(std::ssize(words), 4, [&](malaria::detail::Index k) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));  // so that every thread gets work
      words.begin()[k] = malaria::detail::text(malaria::detail::the_option("period"));
    });
  });
  CHECK(words == std::vector<std::string>(64, "<period>"));
}

}  // namespace advice_test
