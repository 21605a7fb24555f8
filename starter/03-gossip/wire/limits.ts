// A peer chooses every length and count that we read, so each has a ceiling.

export const MAX_META_BYTES = 512;
export const MAX_LABEL_BYTES = 255;
/** Keeps any news about a member small enough to be passed on in one packet. */
export const MAX_NAME_BYTES = 255;

/** The most that UDP can carry. It also bounds what a packet may decompress to. */
export const MAX_PACKET_BYTES = 65_507;
/** The size of one stream message, both as it travels and once it is decompressed. */
export const MAX_STREAM_BYTES = 20 * 1024 * 1024;
/** The rows of one push/pull, and so of a table. */
export const MAX_MEMBERS = 65_536;

/** How many streams we serve at once, and how many bytes of requests they may hold among them. */
export const MAX_STREAMS = 128;
export const MAX_HELD_BYTES = 64 * 1024 * 1024;
