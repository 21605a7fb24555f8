/**
 * Node's bytes as a plain `Uint8Array` with memory of its own, which is what the simulator hands
 * out. A `Buffer` would differ: its `slice` does not copy, and it may be part of a shared pool.
 */
export function plain(bytes: Uint8Array): Uint8Array {
  const alone = bytes.byteLength === bytes.buffer.byteLength;
  return alone ? new Uint8Array(bytes.buffer) : new Uint8Array(bytes);
}
