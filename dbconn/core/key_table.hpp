// Numbers byte strings from 0, and reuses the numbers of erased ones. A slot of the hash table holds 32
// bits of hash and a number; the key itself is always compared.
#pragma once

#include "core/column.hpp"
#include "core/flat_map.hpp"

namespace dbconn {

template <class Word>
uint64_t word_at(Key key, size_t at) {
  Word word;
  std::memcpy(&word, key.data() + at, sizeof word);
  return word;
}

// For keys this short, a call of memcmp costs more than the comparison.
inline bool same_key(Key a, Key b) {
  size_t size = a.size();
  if (size != b.size() || size < 4 || size > 16) return a == b;
  auto agree = [&](auto word) {
    using Word = decltype(word);
    return word_at<Word>(a, 0) == word_at<Word>(b, 0) &&
           word_at<Word>(a, size - sizeof word) == word_at<Word>(b, size - sizeof word);
  };
  return size >= 8 ? agree(uint64_t{}) : agree(uint32_t{});
}

inline uint32_t hash_key(Key key) {
  size_t size = key.size();
  uint64_t hash = size;
  if (size >= 8) {
    for (size_t at = 0; at + 8 < size; at += 8) hash = mix(hash + word_at<uint64_t>(key, at));
    hash += word_at<uint64_t>(key, size - 8);
  } else if (size >= 4) {
    hash += word_at<uint32_t>(key, 0) << 32 | word_at<uint32_t>(key, size - 4);
  } else {
    for (char byte : key) hash = hash << 8 | static_cast<uint8_t>(byte);
  }
  return static_cast<uint32_t>(mix(hash) >> 32);
}

class KeyTable {
 public:
  size_t numbers() const { return records_.size(); }
  size_t bytes() const { return bytes_of(records_, slots_, long_keys_); }
  bool holds(uint32_t number) const { return records_[number].size != kNone; }
  bool has_spare_number() const { return free_ != kNone; }

  Key operator[](uint32_t number) const {
    const Record& record = records_[number];
    return {record.size <= kInline ? record.bytes : long_keys_.data() + record.word(), record.size};
  }

  void prefetch_slot(uint32_t hash) const { prefetch(slots_.data() + home(hash)); }
  // The number that a key with this hash most likely has. Starts to fetch that number's key.
  uint32_t guess(uint32_t hash) const {
    if (slots_.empty()) return kNone;
    size_t at = home(hash);
    while (slots_[at].number != kNone && slots_[at].hash != hash) at = next(at);
    if (slots_[at].number != kNone) prefetch(&records_[slots_[at].number]);
    return slots_[at].number;
  }
  void prefetch_key(uint32_t number) const {
    if (number != kNone) prefetch((*this)[number].data());
  }
  bool has_long_keys() const { return !long_keys_.empty(); }
  uint32_t find(Key key, uint32_t hash) const {
    return slots_.empty() ? kNone : slots_[probe(key, hash)].number;
  }

  uint32_t add(Key absent, uint32_t hash) {
    if (absent.size() >= kNone) throw TooLarge("a key is longer than 4 GiB");
    if (3 * (size_ + 1) > 2 * slots_.size()) rehash(2 * slots_.size() + 16);
    if (free_ == kNone) records_.push_back(Record::of(kNone, kNone)), free_ = records_.size() - 1;
    Record record = Record::of(absent.size(), long_keys_.size());
    if (absent.size() <= kInline) {
      absent.copy(record.bytes, kInline);
    } else {
      long_keys_.insert(long_keys_.end(), absent.begin(), absent.end());
    }
    uint32_t number = free_;
    slots_[probe(absent, hash)] = {hash, number};
    free_ = records_[number].word();
    records_[number] = record;
    size_++;
    return number;
  }

  void erase(uint32_t number) {
    Key key = (*this)[number];
    auto is_empty = [](Slot slot) { return slot.number == kNone; };
    auto home_of = [&](Slot slot) { return home(slot.hash); };
    slots_[close_hole(std::span(slots_), probe(key, hash_key(key)), is_empty, home_of)].number = kNone;
    if (key.size() > kInline) garbage_ += key.size();
    records_[number] = Record::of(kNone, free_);
    free_ = number;
    size_--;
    if (garbage_ > long_keys_.size() / 2 + records_.size()) compact();
  }

 private:
  static constexpr size_t kInline = 12;
  struct Slot {
    uint32_t hash, number;
  };
  // A short key; or the place of a long one; or, with size kNone, the next free number.
  struct Record {
    uint32_t size;
    char bytes[kInline];

    static Record of(size_t size, uint64_t word) {
      Record record{static_cast<uint32_t>(size), {}};
      std::memcpy(record.bytes, &word, sizeof word);
      return record;
    }
    uint64_t word() const { return as_int64({bytes, 8}); }
  };

  size_t home(uint32_t hash) const { return scale(uint64_t{hash} << 32, slots_.size()); }
  size_t next(size_t at) const { return at + 1 == slots_.size() ? 0 : at + 1; }
  size_t probe(Key key, uint32_t hash) const {
    size_t at = home(hash);
    while (slots_[at].number != kNone &&
           (slots_[at].hash != hash || !same_key((*this)[slots_[at].number], key)))
      at = next(at);
    return at;
  }
  void rehash(size_t capacity) {
    Vector<Slot> old(capacity, Slot{0, kNone});
    old.swap(slots_);
    for (Slot slot : old) {
      if (slot.number == kNone) continue;
      size_t at = home(slot.hash);
      while (slots_[at].number != kNone) at = next(at);
      slots_[at] = slot;
    }
  }
  void compact() {
    Vector<char> kept;
    kept.reserve(long_keys_.size() - garbage_);
    for (uint32_t number = 0; number < records_.size(); number++) {
      if (!holds(number) || records_[number].size <= kInline) continue;
      Key key = (*this)[number];
      records_[number] = Record::of(key.size(), kept.size());
      kept.insert(kept.end(), key.begin(), key.end());
    }
    long_keys_.swap(kept);
    garbage_ = 0;
  }

  Vector<Slot> slots_;
  Vector<Record> records_;
  Vector<char> long_keys_;
  size_t size_ = 0, garbage_ = 0;
  uint32_t free_ = kNone;
};

}  // namespace dbconn
