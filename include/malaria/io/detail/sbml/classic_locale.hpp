// libSBML reads and writes numbers through streams, which follow the program's global locale.
#pragma once

#include <clocale>
#include <locale>
#include <mutex>
#include <string>

namespace malaria::detail {

/// Makes the global locale the classic one while it lives, if the program has set another. Other
/// threads see that too, which cannot be helped.
class ClassicLocale {
 public:
  ClassicLocale() {
    if (own_ != std::locale::classic()) std::locale::global(std::locale::classic());
  }
  ClassicLocale(const ClassicLocale&) = delete;
  ClassicLocale& operator=(const ClassicLocale&) = delete;
  ~ClassicLocale() {
    if (own_ == std::locale::classic()) return;
    std::locale::global(own_);
    std::setlocale(LC_ALL, c_locale_.c_str());
  }

 private:
  static inline std::mutex turn;

  std::lock_guard<std::mutex> lock_{turn};
  std::locale own_;
  std::string c_locale_ = std::setlocale(LC_ALL, nullptr);
};

}  // namespace malaria::detail
