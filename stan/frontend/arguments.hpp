// CmdStan's command line, as cmdstanpy writes it: section words, each followed by name=value pairs.
#pragma once

#include <map>
#include <set>
#include <sstream>
#include <stdexcept>
#include <string>
#include <type_traits>

namespace frontend {

// Each argument is taken once. Whatever is left untaken is not implemented, and is refused.
class Arguments {
 public:
  Arguments(int argc, const char* argv[]) {
    const std::set<std::string> sections{"random", "data", "output", "adapt"};
    std::string section;
    for (int i = 1; i < argc; ++i) {
      const std::string word = argv[i];
      const auto equals = word.find('=');
      if (equals != std::string::npos) {
        const std::string name = word.substr(0, equals);
        // "file" is the one name that two sections share.
        add(name == "file" ? section + " file" : name, word.substr(equals + 1));
      } else if (sections.count(word)) {
        section = word;
      } else {
        add("method", word);
      }
    }
  }

  std::string text(const std::string& name, const std::string& fallback = "") {
    auto entry = values_.extract(name);
    return entry ? entry.mapped() : fallback;
  }

  template <typename T>
  T number(const std::string& name, T fallback, double lowest, double highest = 4294967295.0) {
    if (!values_.count(name)) return fallback;
    const std::string given = text(name);
    double value;
    if (!parse(given, value) || value < lowest || value > highest
        || (std::is_integral_v<T> && static_cast<T>(value) != value))
      throw std::invalid_argument(name + "=" + given + " is not a valid value");
    return static_cast<T>(value);
  }

  bool flag(const std::string& name, bool fallback) { return number<int>(name, fallback, 0, 1); }

  // For a choice of which only CmdStan's default is implemented.
  void expect(const std::string& name, const std::string& only) {
    const std::string given = text(name, only);
    if (given != only) refuse(name, given);
  }

  void finish() const {
    if (!values_.empty()) refuse(values_.begin()->first, values_.begin()->second);
  }

  [[noreturn]] static void refuse(const std::string& name, const std::string& value) {
    throw std::invalid_argument(name + "=" + value + " is not implemented by jlsgev's Stan front end");
  }

  static bool parse(const std::string& text, double& value) {
    std::istringstream stream(text);
    return (stream >> value) && stream.eof();
  }

 private:
  void add(const std::string& name, const std::string& value) {
    if (!values_.emplace(name, value).second) refuse(name, value);
  }

  std::map<std::string, std::string> values_;
};

}  // namespace frontend
