// Block: the unit in which a study's results travel between threads and processes.
#pragma once

#include <Eigen/Core>
#include <cstring>
#include <string>
#include <vector>

#include "malaria/ensemble/options.hpp"

namespace malaria::detail {

/// The outputs of the members of a block that did not fail, and their places in the block.
struct Block {
  Eigen::MatrixXd values;
  Indices rows;
  std::vector<ensemble::Failure> failures;
};

/// Serialises blocks, for processes of one program on machines of one kind.
class Wire {
 public:
  std::string bytes;

  void put(const Block& block) {
    put_all(block.rows.data(), block.rows.size());
    put_all(block.values.data(), block.values.size());
    put_one(std::ssize(block.failures));
    for (const ensemble::Failure& failure : block.failures) {
      put_one(failure.index);
      put_all(failure.message.data(), std::ssize(failure.message));
    }
  }

  Block take() {
    Block block;
    block.rows = Indices(take_count());
    take_all(block.rows.data(), block.rows.size());
    block.values.resize(block.rows.size(), take_count() / std::max<Index>(1, block.rows.size()));
    take_all(block.values.data(), block.values.size());
    block.failures.resize(static_cast<std::size_t>(take_count()));
    for (ensemble::Failure& failure : block.failures) {
      failure.index = take_one<std::size_t>();
      failure.message.resize(static_cast<std::size_t>(take_count()));
      take_all(failure.message.data(), std::ssize(failure.message));
    }
    return block;
  }

 private:
  template <class T>
  void put_one(T value) {
    bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
  }
  template <class T>
  void put_all(const T* values, Index count) {
    put_one(count);
    if (count > 0)
      bytes.append(reinterpret_cast<const char*>(values),
                   static_cast<std::size_t>(count) * sizeof(T));
  }
  template <class T>
  T take_one() {
    T value{};
    take_all(&value, 1);
    return value;
  }
  Index take_count() {
    const auto count = take_one<Index>();
    if (count < 0 || count > std::ssize(bytes)) fail("the ranks are not running the same study");
    return count;
  }
  template <class T>
  void take_all(T* values, Index count) {
    const std::size_t size = static_cast<std::size_t>(count) * sizeof(T);
    if (size > bytes.size() - read_) fail("the ranks are not running the same study");
    if (size > 0) std::memcpy(values, bytes.data() + read_, size);
    read_ += size;
  }

  std::size_t read_ = 0;
};

}  // namespace malaria::detail
