// Runs each function that src/lib.rs exports, and checks the sum that it returns.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

// Many segments' worth, and a multiple of the number of senders.
const MESSAGES = 40_000;
const CASES = ["root", "root_batches", "mpsc", "mpsc_permits", "spsc", "without_waiting"];

let exports;
const print_panic = (start, length) =>
  console.error(Buffer.from(exports.memory.buffer, start, length).toString());
const module = new WebAssembly.Module(readFileSync(process.argv[2]));
({ exports } = new WebAssembly.Instance(module, { host: { print_panic } }));
exports.report_panics();

for (const name of CASES) {
  // The largest leaves room for every message, so its queue grows long.
  for (const capacity of [1, 7, 1000, MESSAGES]) {
    const sum = exports[name](MESSAGES, capacity);
    assert.equal(sum, BigInt((MESSAGES * (MESSAGES - 1)) / 2), `${name}, capacity ${capacity}`);
  }
}
console.log(`the sums are right: ${CASES.join(", ")}`);
