// Emits x86-64 machine code for a Routine, with Xbyak: AVX2 for single numbers and for four lanes,
// and AVX-512 for eight.
//
// The code is straight, so the next use of every value is known. Registers are therefore allocated
// by Belady's rule, which evicts the value that is needed last. The memory is writable while the
// code is emitted and executable afterwards, and never both.
#pragma once

#include <xbyak/xbyak.h>

#include <boost/align/aligned_allocator.hpp>
#include <utility>

#include "malaria/tape/lowering.hpp"

namespace malaria::detail {

class X86BackEnd {
 public:
  X86BackEnd(const Routine& routine, ensemble::Simd simd, Index lanes)
      : arrays_(routine.arrays),
        width_(simd == ensemble::Simd::scalar ? 1 : (simd == ensemble::Simd::avx2 ? 4 : 8)),
        lanes_(lanes),
        lowered_(routine, lanes > width_),
        memory_(std::make_shared<Memory>(lowered_)),
        as_(memory_->assembler),
        slots_(Index{width_ == 8 ? 32 : 16}),
        slot_of_(lowered_.partial + 1, -1) {
    for (const double constant : lowered_.constants)
      memory_->constants.insert(memory_->constants.end(), static_cast<std::size_t>(width_),
                                constant);
  }

  /// Throws Xbyak::Error if the system refuses to make the memory executable.
  MachineCode finish() {
    MachineCode code{{}, memory_};
    Index first = 0;
    for (const Lowering::Block& block : lowered_.blocks) {
      MachineCode::Piece& piece = code.pieces.emplace_back();
      piece.functions = block.functions;
      if (block.end == first) continue;
      as_.int3();  // so that there are bytes before the first function, which sanitizers read
      as_.align(16);
      piece.arithmetic = as_.getCurr<void (*)(double* const*)>();
      as_.endbr64();
      emit_function(std::exchange(first, block.end), block.end);
    }
    as_.setProtectModeRE();
    return code;
  }

 private:
  using Kind = Primitive::Kind;
  using Assembler = Xbyak::CodeGenerator;
  using Binary = void (Assembler::*)(const Xbyak::Xmm&, const Xbyak::Operand&,
                                     const Xbyak::Operand&);
  using Fused = void (Assembler::*)(const Xbyak::Xmm&, const Xbyak::Xmm&, const Xbyak::Operand&);

  struct Memory {
    Assembler assembler;
    /// Each is repeated to the width of a vector.
    std::vector<double, boost::alignment::aligned_allocator<double, 64>> constants{};

    /// The size is an upper bound. Pages that are never written take no memory.
    explicit Memory(const Lowering& lowered)
        : assembler(static_cast<std::size_t>(160 * lowered.primitives.size() +
                                             256 * lowered.blocks.size()),
                    Xbyak::DontSetProtectRWE) {}
  };

  /// What a vector register holds.
  struct Slot {
    Index value = -1;  // the routine's register, or -1
    Index next_read = Primitive::never;
    bool is_unsaved = false;
    bool is_pinned = false;  // the present primitive reads it
  };

  /// The general registers that hold the arrays' addresses. A function may overwrite the first
  /// seven, and must restore the others.
  static constexpr Array<int, Routine::most_arrays + 1> base_registers{
      {6, 2, 1, 8, 9, 10, 11, 3, 5, 12, 13, 14, 15}};
  static constexpr Index free_to_overwrite = 7;

  Index array_of(Index value) const {
    return std::upper_bound(arrays_.begin(), arrays_.end(), value) - arrays_.begin() - 1;
  }
  bool is_constants(Index array) const { return array == arrays_.size() - 1; }
  static Xbyak::Reg64 base(Index place) { return Xbyak::Reg64(base_registers[place]); }

  Xbyak::Address address(Index value) const {
    const Index array = array_of(value);
    const Index bytes = 8 * (value - arrays_[array]) * (is_constants(array) ? width_ : lanes_);
    return as_.ptr[base(position_in(used_arrays_, array)) + static_cast<std::size_t>(bytes)];
  }

  Xbyak::Xmm vector(Index slot) const {
    const auto kind = width_ == 1 ? Xbyak::Operand::XMM
                                  : (width_ == 4 ? Xbyak::Operand::YMM : Xbyak::Operand::ZMM);
    return Xbyak::Xmm(static_cast<int>(slot), kind,
                      width_ == 1 ? 128 : static_cast<int>(64 * width_));
  }

  /// A function of the arrays' addresses. On lanes it loops over the vectors of a row.
  void emit_function(Index first, Index end) {
    end_ = end;
    used_arrays_.clear();
    const auto use = [&](Index value) {
      if (!contains(used_arrays_, array_of(value))) used_arrays_.push_back(array_of(value));
    };
    for (Index k = first; k < end; ++k) {
      const Primitive& it = lowered_.primitives[k];
      use(it.result);
      for (Index i = 0; i < it.arity; ++i) use(it.of[i]);
    }
    for (Index k = 0; k < used_arrays_.size(); ++k) {
      if (k >= free_to_overwrite) as_.push(base(k));
      if (is_constants(used_arrays_[k])) {
        as_.mov(base(k), reinterpret_cast<std::uintptr_t>(memory_->constants.data()));
      } else {
        as_.mov(base(k), as_.ptr[as_.rdi + static_cast<std::size_t>(8 * used_arrays_[k])]);
      }
    }
    if (lanes_ > width_) as_.mov(as_.eax, static_cast<std::uint32_t>(lanes_ / width_));
    const void* const loop = as_.getCurr();
    for (Index k = first; k < end; ++k) assemble(lowered_.primitives[k]);
    if (lanes_ > width_) {
      for (Index k = 0; k < used_arrays_.size(); ++k) {
        if (!is_constants(used_arrays_[k]))
          as_.add(base(k), static_cast<std::uint32_t>(8 * width_));
      }
      as_.dec(as_.eax);
      as_.jnz(loop);
    }
    for (Index k = used_arrays_.size() - 1; k >= free_to_overwrite; --k) as_.pop(base(k));
    if (width_ > 1) as_.vzeroupper();
    as_.ret();
  }

  /// Empties a slot. Its value goes to memory if anything will read it.
  void release(Index slot) {
    const Slot it = std::exchange(slots_[slot], {});
    if (it.value < 0) return;
    slot_of_[it.value] = -1;
    if (!it.is_unsaved || it.next_read == Primitive::never) return;
    width_ == 1 ? as_.vmovsd(address(it.value), vector(slot))
                : as_.vmovupd(address(it.value), vector(slot));
  }

  /// An empty slot counts as never needed, so it is taken first.
  Index take_slot() {
    Index best = -1;
    for (Index slot = 0; slot < slots_.size(); ++slot) {
      if (!slots_[slot].is_pinned && (best < 0 || slots_[slot].next_read > slots_[best].next_read))
        best = slot;
    }
    release(best);
    slots_[best].is_pinned = true;
    return best;
  }

  bool is_loaded(Index value) const { return slot_of_[value] >= 0; }

  void copy_to(Index slot, Index value) {
    if (is_loaded(value)) return as_.vmovapd(vector(slot), vector(slot_of_[value]));
    width_ == 1 ? as_.vmovsd(vector(slot), address(value))
                : as_.vmovupd(vector(slot), address(value));
  }

  Xbyak::Xmm loaded(Index value) {
    if (!is_loaded(value)) {
      const Index slot = take_slot();
      copy_to(slot, value);
      slots_[slot].value = value;
      slot_of_[value] = slot;
    }
    return vector(slot_of_[value]);
  }

  /// Emits an instruction whose last operand may be in a register or in memory.
  template <class Instruction>
  void emit_with(Instruction on_one, Instruction on_lanes, Index to, const Xbyak::Xmm& a, Index b) {
    const Instruction instruction = width_ == 1 ? on_one : on_lanes;
    is_loaded(b) ? (as_.*instruction)(vector(to), a, vector(slot_of_[b]))
                 : (as_.*instruction)(vector(to), a, address(b));
  }

  /// Of two operands that commute, puts first the one that is in a register, or that will be read
  /// again sooner.
  void commute(Primitive& it) const {
    if (is_loaded(it.of[0]) || (!is_loaded(it.of[1]) && it.next_read[0] <= it.next_read[1])) return;
    std::swap(it.of[0], it.of[1]);
    std::swap(it.next_read[0], it.next_read[1]);
  }

  void assemble(Primitive it) {
    for (Index i = 0; i < it.arity; ++i) {
      if (is_loaded(it.of[i])) slots_[slot_of_[it.of[i]]].is_pinned = true;
    }
    const Index slot = compute(it);
    for (Index i = 0; i < it.arity; ++i) {
      if (is_loaded(it.of[i])) keep_until(slot_of_[it.of[i]], it.next_read[i]);
    }
    slots_[slot] = {.value = it.result, .is_unsaved = true};
    slot_of_[it.result] = slot;
    keep_until(slot, it.result_read);
  }

  void keep_until(Index slot, Index next_read) {
    slots_[slot].next_read = next_read;
    slots_[slot].is_pinned = false;
    if (next_read >= end_) release(slot);
  }

  /// Emits the instructions, and returns the slot of their result.
  Index compute(Primitive& it) {
    const auto binary = [&](Binary on_one, Binary on_lanes, Index a, Index b) {
      const Xbyak::Xmm left = loaded(a);
      const Index slot = take_slot();
      emit_with(on_one, on_lanes, slot, left, b);
      return slot;
    };
    switch (it.kind) {
      case Kind::add:
        commute(it);
        return binary(&Assembler::vaddsd, &Assembler::vaddpd, it.of[0], it.of[1]);
      case Kind::multiply:
        commute(it);
        return binary(&Assembler::vmulsd, &Assembler::vmulpd, it.of[0], it.of[1]);
      case Kind::subtract:
        return binary(&Assembler::vsubsd, &Assembler::vsubpd, it.of[0], it.of[1]);
      case Kind::divide:
        return binary(&Assembler::vdivsd, &Assembler::vdivpd, it.of[0], it.of[1]);
      // With a NaN these give their second operand, and ours must give the first.
      case Kind::minimum:
        return binary(&Assembler::vminsd, &Assembler::vminpd, it.of[1], it.of[0]);
      case Kind::maximum:
        return binary(&Assembler::vmaxsd, &Assembler::vmaxpd, it.of[1], it.of[0]);
      case Kind::add_product:
        return fuse(&Assembler::vfmadd231sd, &Assembler::vfmadd231pd, it);
      case Kind::subtract_product:
        return fuse(&Assembler::vfnmadd231sd, &Assembler::vfnmadd231pd, it);
      case Kind::if_less:
        return select(it);
      case Kind::square_root:
      case Kind::copy:
        break;
    }
    const Index slot = take_slot();
    copy_to(slot, it.of[0]);
    const Xbyak::Xmm x = vector(slot);
    if (it.kind == Kind::square_root) width_ == 1 ? as_.vsqrtsd(x, x, x) : as_.vsqrtpd(x, x);
    return slot;
  }

  /// A fused multiply-add overwrites its summand, so one that is needed again is copied first.
  Index fuse(Fused on_one, Fused on_lanes, Primitive& it) {
    commute(it);
    const Xbyak::Xmm factor = loaded(it.of[0]);
    const bool overwrites = is_loaded(it.of[2]) && it.next_read[2] == Primitive::never;
    const Index slot = overwrites ? slot_of_[it.of[2]] : take_slot();
    if (!overwrites) copy_to(slot, it.of[2]);
    emit_with(on_one, on_lanes, slot, factor, it.of[1]);
    return slot;
  }

  Index select(const Primitive& it) {
    const Xbyak::Xmm a = loaded(it.of[0]);
    const Xbyak::Xmm b = loaded(it.of[1]);
    const Xbyak::Xmm then = loaded(it.of[2]);
    const Xbyak::Xmm otherwise = loaded(it.of[3]);
    const Index slot = take_slot();
    const Xbyak::Xmm result = vector(slot);
    if (width_ == 8) {
      as_.vcmpltpd(as_.k1, a, b);
      as_.vblendmpd(result | as_.k1, otherwise, then);
    } else {
      width_ == 1 ? as_.vcmpltsd(result, a, b) : as_.vcmpltpd(result, a, b);
      as_.vblendvpd(result, otherwise, then, result);
    }
    return slot;
  }

  const Indices& arrays_;
  Index width_;
  Index lanes_;
  Lowering lowered_;
  std::shared_ptr<Memory> memory_;
  Assembler& as_;
  List<Slot> slots_;
  Indices slot_of_;      // for each of the routine's registers, its slot or -1
  Indices used_arrays_;  // those of the present function, in the order of their base registers
  Index end_ = 0;        // the primitive after the present function
};

}  // namespace malaria::detail
