// Made shot records over two layers, with known first breaks.

import { writeFileSync } from "node:fs";

export const INTERVAL = 0.00025;
export const SPACING = 2;

export const trueTime = (offset) => Math.min(offset / 600, 0.012 + offset / 2200);

/** A wavelet of 80 Hz with a gentle start. */
function wavelet(since) {
  const periods = Math.max(0, 80 * since);
  return 8 * periods * Math.exp(-2.5 * periods) * Math.sin(2 * Math.PI * periods);
}

/**
 * Writes a little-endian SU file. `sources` are whole metres, and `late` gives the seconds by which a
 * trace's arrival is out of line, from its shot and channel.
 */
export function writeRecords(path, { sources, channels, samples = 400, late = () => 0 }) {
  const size = 240 + 4 * samples;
  const bytes = Buffer.alloc(sources.length * channels * size);
  let seed = 1;
  const noise = () => (seed = (seed * 48271) % 2147483647) / 2147483647 - 0.5;
  sources.forEach((source, shot) => {
    for (let channel = 0; channel < channels; channel++) {
      const start = (shot * channels + channel) * size;
      const headers = { 9: shot + 1, 13: channel + 1, 73: source, 81: channel * SPACING, 115: samples + (250 << 16) };
      Object.entries(headers).forEach(([byte, value]) => bytes.writeInt32LE(value, start + Number(byte) - 1));
      const time = trueTime(Math.abs(channel * SPACING - source)) + late(shot + 1, channel + 1);
      for (let at = 0; at < samples; at++) {
        bytes.writeFloatLE(wavelet(at * INTERVAL - time) + 0.04 * noise(), start + 240 + 4 * at);
      }
    }
  });
  writeFileSync(path, bytes);
}
