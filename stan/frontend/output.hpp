// The CSV and JSON files that cmdstanpy reads.
#pragma once

#include <stan/callbacks/writer.hpp>

#include <charconv>
#include <cstdio>
#include <fstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace frontend {

// A file that throws when a write fails, so that a full disk cannot pass for a finished run.
class File {
 public:
  explicit File(const std::string& path) : path_(path), stream_(path) {}

  void write(const std::string& text) {
    if (!(stream_ << text << std::flush)) throw std::runtime_error("cannot write " + path_);
  }

 private:
  std::string path_;
  std::ofstream stream_;
};

// Stan's own stream writer formats through iostreams, which is slow for thousands of columns.
class CsvWriter final : public stan::callbacks::writer {
 public:
  CsvWriter(const std::string& path, int digits) : file_(path), digits_(digits) {}

  using stan::callbacks::writer::operator();
  void operator()() override { file_.write("# \n"); }
  void operator()(const std::string& comment) override { file_.write("# " + comment + "\n"); }

  void operator()(const std::vector<std::string>& names) override {
    for (const auto& name : names) line_.append(name).push_back(',');
    end_line();
  }

  void operator()(const std::vector<double>& values) override {
    char text[32];
    for (double value : values) {
#ifdef __cpp_lib_to_chars
      char* end = std::to_chars(text, text + sizeof text, value, std::chars_format::general, digits_).ptr;
#else
      char* end = text + std::snprintf(text, sizeof text, "%.*g", digits_, value);
#endif
      line_.append(text, end).push_back(',');
    }
    end_line();
  }

  bool is_valid() const noexcept override { return true; }

 private:
  void end_line() {
    if (line_.empty()) return;
    line_.back() = '\n';
    file_.write(line_);
    line_.clear();
  }

  File file_;
  int digits_;
  std::string line_;
};

}  // namespace frontend
