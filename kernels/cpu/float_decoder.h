// How a decoder of float LLRs joins the library. Each file in decoders/ defines a class with
//   explicit Class(const Job&);
//   bool has_memory() const;
//   void decode(const float* llrs, u8* word, CrcTest passes);
// and ends in GS_FLOAT_DECODER. Each thread has its own object. The LLRs are at their true scale, within kLargestLlr.
// A decoder that does not depend on the scale takes `const double* llrs`, which are the caller's values unchanged. The
// word has one byte for each bit. The decoder adds its work to the job's `float_work`. Python finds the decoder by its
// entry's `implementation`.
#pragma once

#include <new>
#include <type_traits>

#include "buffer.h"
#include "export.h"

namespace gsdec {

constexpr float kLargestLlr = 64;

using CrcTest = bool (*)(const Job&, const u8* word);

struct FloatDecoder {
  // This returns null if memory ran out.
  void* (*create)(const Job&);
  void (*decode)(void* object, const double* exact, const float* clipped, u8* word, CrcTest passes);
  void (*destroy)(void* object);
};

namespace {

template <class Class>
constexpr FloatDecoder float_decoder_of() {
  auto create = [](const Job& job) -> void* {
    Class* object = new (std::nothrow) Class(job);
    if (object && object->has_memory()) return object;
    delete object;
    return nullptr;
  };
  auto decode = [](void* object, const double* exact, const float* clipped, u8* word, CrcTest passes) {
    if constexpr (std::is_invocable_v<decltype(&Class::decode), Class*, const double*, u8*, CrcTest>)
      static_cast<Class*>(object)->decode(exact, word, passes);
    else
      static_cast<Class*>(object)->decode(clipped, word, passes);
  };
  auto destroy = [](void* object) { delete static_cast<Class*>(object); };
  return {create, decode, destroy};
}

}  // namespace
}  // namespace gsdec

#define GS_FLOAT_DECODER(name, Class) \
  GS_EXPORT const gsdec::FloatDecoder GS_NAME(gsdec_##name##_, GS_ISA) = gsdec::float_decoder_of<gsdec::Class>();
