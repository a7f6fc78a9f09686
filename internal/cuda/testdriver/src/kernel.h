// A kernel compiled for the CPU, with what a launch needs to know of its signature.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

struct Kernel {
  struct Parameter {
    size_t bytes;
    bool pointer;
  };
  std::vector<Parameter> parameters;

  // Copies the arguments of a launch, and returns what each thread runs.
  std::function<std::function<void()>(void**)> bind;

  template <typename... Args>
  explicit Kernel(void (*entry)(Args...))
      : parameters{{sizeof(Args), std::is_pointer_v<Args>}...},
        bind([entry](void** arguments) { return capture(entry, arguments, std::index_sequence_for<Args...>()); }) {}

 private:
  template <typename... Args, size_t... I>
  static std::function<void()> capture(void (*entry)(Args...), void** arguments, std::index_sequence<I...>) {
    return [entry, values = std::make_tuple(*static_cast<Args*>(arguments[I])...)] { std::apply(entry, values); };
  }
};

extern const std::map<std::string, Kernel> kernels;
