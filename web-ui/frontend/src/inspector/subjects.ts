import type { BlockType } from "../api/types";

/** By the folders of the blocks' source, in the order of the palette. */
const SUBJECTS: Record<string, string> = {
  io: "Files and frames",
  radio: "Radios",
  math: "Arithmetic and pace",
  filter: "Filters and resampling",
  cleaning: "DC, tones and impulses",
  analog: "Analog",
  spectral: "Spectra",
  meter: "Meters",
  channel: "Channel models",
  sync: "Synchronisation",
  ideal: "Synchronisation",
  equalizer: "Single-carrier equalisers",
  modem: "Modulation",
  ofdm: "OFDM",
  mimo: "Several antennas",
  lanes: "Several antennas",
  spread: "Spreading",
  fec: "Error correction",
  interleave: "Interleaving",
  bits: "Bits and checksums",
  framing: "Framing",
  ieee802_11: "IEEE 802.11",
  script: "Python",
};
const ENDS = "Sources and sinks";
const OTHERS = "Others";

/** A source or a sink is listed first, whatever its folder. */
export function bySubject(types: BlockType[]): [subject: string, types: BlockType[]][] {
  const subjectOf = ({ ports, subject }: BlockType): string =>
    ports.every(({ input, output }) => !input || !output) ? ENDS : (SUBJECTS[subject] ?? OTHERS);
  return [ENDS, ...new Set(Object.values(SUBJECTS)), OTHERS]
    .map((subject): [string, BlockType[]] => [subject, types.filter((type) => subjectOf(type) === subject)])
    .filter(([, own]) => own.length > 0);
}
