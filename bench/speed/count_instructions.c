// A plug-in for QEMU that counts the instructions of a program for ARM64, in which only one thread may run at a time.
// Each time that the program calls getppid, the plug-in prints the count so far to standard error.
#include <stdint.h>
#include <stdio.h>

// These declarations are of version 1 of QEMU's interface for plug-ins, which QEMU 7 has.
struct block;
size_t qemu_plugin_tb_n_insns(const struct block*);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*translated)(uint64_t, struct block*));
void qemu_plugin_register_vcpu_tb_exec_cb(struct block*, void (*executed)(unsigned, void*), int flags, void* data);
void qemu_plugin_register_vcpu_syscall_cb(uint64_t id, void (*called)(uint64_t, unsigned, int64_t));

int qemu_plugin_version = 1;
enum { kGetppid = 173 };
static uint64_t count;

static void executed(unsigned processor, void* instructions) { count += (uintptr_t)instructions; }

static void translated(uint64_t id, struct block* block) {
  qemu_plugin_register_vcpu_tb_exec_cb(block, executed, 0, (void*)qemu_plugin_tb_n_insns(block));
}

static void called(uint64_t id, unsigned processor, int64_t number) {
  if (number == kGetppid) fprintf(stderr, "instructions %llu\n", (unsigned long long)count);
}

int qemu_plugin_install(uint64_t id, const void* information, int argument_count, char** arguments) {
  qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
  qemu_plugin_register_vcpu_syscall_cb(id, called);
  return 0;
}
