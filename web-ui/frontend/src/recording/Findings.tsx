import type { ReactNode } from "react";
import type { Finding, Recording, Scanned } from "../api/types";
import { Old } from "../experiments/results";
import { hertz } from "../format";
import { Warnings } from "../forms/Warnings";
import { announce, open } from "../state/commands";
import { spanOf, useScanning } from "./scanning";

export function ScanProgress(): ReactNode {
  const progress = useScanning((scanning) => scanning.progress);
  if (!progress) return null;
  return (
    <span className="muted" role="status">
      <progress value={progress.share} aria-label="Progress of the scan" /> {progress.step}
    </span>
  );
}

export function Findings({
  scanned,
  recording,
}: {
  scanned: Scanned;
  recording: Partial<Recording>;
}): ReactNode {
  const { id, command, notes, findings, suspects, undecoded } = scanned;
  const isOld = useScanning(({ span }) => span !== spanOf(recording));
  const receive = ({ phy, settings, offset_hz, lane }: Finding): void => {
    const source = { ...recording, offset: offset_hz, lane: lane ?? recording.lane ?? null };
    announce(open(phy, { source: { ...source, kind: "recording" }, set: settings }));
  };
  const all = [...findings, ...suspects];
  return (
    <section className="findings" aria-label="Findings">
      <Old why={isOld ? "the time span has changed since the scan" : undefined} />
      <Warnings label="Warnings of the scan" warnings={notes} />
      {all.length > 0 && (
        <table className="data">
          <tbody>
            {all.map((finding, index) => (
              <tr key={index}>
                <td>
                  <button className="small" onClick={() => receive(finding)}>
                    Open {finding.phy}
                  </button>
                </td>
                <td className="number">{finding.frames === 1 ? "1 frame" : `${finding.frames} frames`}</td>
                <td className="number">at {hertz(finding.offset_hz)}</td>
                <td className="note">
                  {[
                    ...(index < findings.length ? [] : ["no FCS holds"]),
                    ...(finding.lane === null ? [] : [`antenna ${finding.lane}`]),
                    ...finding.settings,
                  ].join(", ")}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      <p className="hint">
        {all.length === 0 && "No built-in PHY decodes a frame. Check the sample rate. "}
        {undecoded > 0 && `Bursts that were not decoded: ${undecoded}. `}
        {findings.length > 0 && (
          <a href={`/api/scan/${id}/frames`} download>
            Download all as pcap
          </a>
        )}{" "}
        <code className="command">{command}</code>
      </p>
    </section>
  );
}
