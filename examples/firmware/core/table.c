#include "table.h"

#define FNV_START 2166136261u
#define FNV_PRIME 16777619u

static uint32_t fnv1a(uint32_t digest, const uint8_t *bytes, size_t length) {
  while (length--) digest = (digest ^ *bytes++) * FNV_PRIME;
  return digest;
}

uint32_t beam_digest(const struct beam *beam) { return fnv1a(FNV_START, beam->bytes, BEAM_BYTES); }

uint32_t table_digest(const struct table *table) {
  uint32_t digest = FNV_START;
  for (uint8_t index = 0; index < BEAMS; index++) {
    const struct beam *beam = table->beams[index];
    if (beam) digest = fnv1a(fnv1a(digest, &index, 1), beam->bytes, BEAM_BYTES);
  }
  return digest;
}

struct setting setting_of(uint32_t phase_code, uint32_t attenuation_code) {
  bool past_last = attenuation_code > STEPS;
  return (struct setting){
      .phase = (uint16_t)phase_code,
      .attenuation = (uint16_t)(past_last ? STEPS : attenuation_code),
      .on = !(past_last && ELEMENT_MUTE),
  };
}

// Most significant first.
static uint32_t bits_at(const struct beam *beam, uint32_t first, uint32_t count) {
  uint32_t code = 0;
  for (uint32_t bit = first; bit < first + count; bit++) {
    code = code << 1 | ((uint32_t)beam->bytes[bit / 8] >> (7 - bit % 8) & 1);
  }
  return code;
}

struct setting beam_setting(const struct beam *beam, unsigned element) {
  if (!beam) return (struct setting){.phase = 0, .attenuation = STEPS, .on = false};
  uint32_t first = (uint32_t)element * (PHASE_BITS + ATTENUATION_BITS);
  return setting_of(bits_at(beam, first, PHASE_BITS),
                    bits_at(beam, first + PHASE_BITS, ATTENUATION_BITS));
}
