import type { ReactNode } from "react";
import type { EvmMethod, Measured, Verdict } from "../api/types";
import { saveCsv, saveFile, stemOf } from "../files";
import { fixed, hertz, prefixFor, words } from "../format";
import { Warnings } from "../forms/Warnings";
import type { Line } from "../plot/options";
import { Plot } from "../plot/Plot";
import { Scatter } from "../plot/Scatter";
import { Command } from "./results";

export const EVM_METHODS: Record<EvmMethod, string> = {
  receiver: "the PHY's own receiver",
  standard: "the standard's procedure",
};
const VERDICTS: Record<Verdict, string> = { pass: "Pass", fail: "Fail", not_measurable: "Not measurable" };
const LOOKS: Record<Verdict, string> = { pass: "good", fail: "bad", not_measurable: "muted" };
const DEEPEST_DB = -90;

function nameOf({ result: { job } }: Measured): string {
  return [...(job?.input.paths ?? []), job?.phy ?? ""].map(stemOf).join("-");
}

function MaskPlot({ measured }: { measured: Measured }): ReactNode {
  const { hz, db, mask_db, resolution } = measured.spectrum;
  const [prefix, scale] = prefixFor(hz.at(-1) ?? 0);
  const hasMask = mask_db.length > 0;
  const signal: Line = {
    colour: "line-0",
    name: `spectrum, in ${hertz(resolution)}${hasMask ? "" : "; no mask applies"}`,
  };
  const lowest = db.reduce((least, level) => Math.min(least, level), Math.min(-30, ...new Set(mask_db)));
  return (
    <Plot
      label={hasMask ? "Spectrum and mask" : "Spectrum"}
      origin={{ title: measured.title, stem: `${nameOf(measured)}-spectrum` }}
      x={`From the carrier (${prefix}Hz)`}
      y="Level (dBr)"
      yRange={[Math.max(DEEPEST_DB, lowest - 5), 8]}
      lines={hasMask ? [signal, { colour: "bad", name: "mask", look: "dashed" }] : [signal]}
      data={[hz.map((each) => each / scale), db, ...(hasMask ? [mask_db] : [])]}
    />
  );
}

function Downloads({ measured }: { measured: Measured }): ReactNode {
  const columns = ["name", "mode", "lane", "result", "value", "limit", "margin", "unit", "note"] as const;
  const rows = measured.result.tests.map((test) => [
    ...columns.map((column) => test[column] ?? null),
    measured.title,
  ]);
  const stem = `${nameOf(measured)}-tests`;
  return (
    <div className="row">
      <button onClick={() => saveCsv(stem, [[...columns, "of"], ...rows])}>Download CSV</button>
      <button onClick={() => saveFile(`${stem}.json`, new Blob([JSON.stringify(measured)]))}>
        Download JSON
      </button>
    </div>
  );
}

export function MeasureResult({ measured, isOld }: { measured: Measured; isOld: boolean }): ReactNode {
  const { result, title, constellation } = measured;
  const unmeasured = result.tests.filter((test) => test.result === "not_measurable").length;
  // A pass with a limit that was not tested is not the standard's.
  const [verdict, look] =
    result.verdict === "pass" && unmeasured > 0
      ? ["Incomplete", "caution"]
      : [VERDICTS[result.verdict], LOOKS[result.verdict]];
  const hasEvm = result.tests.some(({ name }) => name === "evm");
  return (
    <>
      <p role="status" aria-label="Verdict">
        <b className={`badge ${isOld ? "muted" : look}`}>{verdict}</b>{" "}
        {unmeasured > 0 && (
          <b className="caution">
            {unmeasured} of {result.tests.length} tests not measurable.{" "}
          </b>
        )}
        {result.frames} frames of <span className="result-title">{title}</span>
        {!measured.is_saved && " (not saved)"}; peak to mean power {fixed(result.papr_db)} dB
        {hasEvm && `; EVM by ${EVM_METHODS[result.evm_method]}`}
      </p>
      <Warnings label="Warnings of the tests" warnings={measured.warnings} />
      <Downloads measured={measured} />
      {result.tests.length === 0 && (
        <p className="muted">The definition sets no limits for the transmitter.</p>
      )}
      <table className="data" aria-label="Tests" hidden={result.tests.length === 0}>
        <thead>
          <tr>
            <th>Test</th>
            <th>Result</th>
            <th className="number">Measured</th>
            <th className="number">Limit</th>
            <th className="number">Margin</th>
            <th>Unit</th>
            <th>Note</th>
          </tr>
        </thead>
        <tbody>
          {result.tests.map((test, index) => (
            <tr key={index}>
              <td>
                {words(test.name)} <span className="muted">{test.mode}</span>
                {typeof test.lane === "number" &&
                  ` ${test.name === "mask" ? "antenna" : "stream"} ${test.lane}`}
              </td>
              <td className={LOOKS[test.result]}>{words(test.result)}</td>
              <td className="number">{fixed(test.value, 2)}</td>
              <td className="number">{fixed(test.limit, 2)}</td>
              <td className={`number ${LOOKS[test.result]}`}>{fixed(test.margin, 2)}</td>
              <td>{test.unit}</td>
              <td className="note">{test.note}</td>
            </tr>
          ))}
        </tbody>
      </table>
      <div className="measure-plots">
        <MaskPlot measured={measured} />
        {constellation.length > 0 && (
          <Scatter points={constellation} origin={{ title, stem: `${nameOf(measured)}-constellation` }} />
        )}
      </div>
      <Command command={result.command ?? ""}>
        {measured.is_saved ? "In the server's folder" : `Once this text is saved as ${result.job?.phy}`}, this
        gives the same result:
      </Command>
    </>
  );
}
