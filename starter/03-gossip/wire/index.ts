// memberlist's and Serf's formats on the wire. Start at messenger.ts; envelope.ts shows the layers.

export { PART_OVERHEAD } from './compound.ts';
export { describeWire } from './describe.ts';
export type { DropReason } from './drops.ts';
export { Keyring, parseKey } from './keyring.ts';
export { MAX_LABEL_BYTES, MAX_MEMBERS, MAX_META_BYTES, MAX_NAME_BYTES } from './limits.ts';
export { encodeMessage } from './message.ts';
export { Messenger } from './messenger.ts';
export type { Handlers, Transport, WireOptions } from './options.ts';
export { decodePacket } from './packet.ts';
export {
  decodeSerfMessage,
  decodeSerfState,
  decodeTags,
  encodeSerfMessage,
  encodeSerfState,
  encodeTags,
  SERF_VERSIONS,
} from './serf.ts';
export { Refused } from './stream-client.ts';
export { decodeStreamMessage, encodeStreamMessage } from './stream-message.ts';
export { checkVersions, hasValidVersions, PROTOCOL } from './versions.ts';
