import { type ReactNode, useEffect, useState } from "react";
import { type Outcome, request } from "../api/request";
import type { Block, Sourced } from "../api/types";
import { Refused, withCode } from "../forms/ProblemText";
import { useSession } from "../state/server";

const RELATIONS = { gives: "Given by", overridden: "Overrides", through: "Through", input: "Reads" };

/** Which file and line gives a block, or one of its parameters, its value. */
export function Where({ block }: { block: Block }): ReactNode {
  const { text, problem } = useSession();
  const [key, setKey] = useState("");
  const [answer, setAnswer] = useState<{ asked: string; outcome: Outcome<Sourced> }>();
  const name = `${block.name}.${key}`;
  const params = Object.keys({ ...block.values, ...block.written }).sort();
  const asked = `${name}\n${text}`;
  useEffect(() => {
    if (!key) return;
    let isWanted = true;
    void request<Sourced>("GET", `where/${encodeURIComponent(name)}`).then(
      (outcome) => isWanted && setAnswer({ asked, outcome }),
    );
    return () => {
      isWanted = false;
    };
  }, [key, name, asked]);
  // The answer would be of the text that still runs.
  if (problem) return null;
  const outcome = answer?.asked === asked ? answer.outcome : undefined;
  return (
    <section className="where" aria-label="Where it is set">
      <h2>Where it is set</h2>
      <select aria-label="Find the line of" value={key} onChange={(event) => setKey(event.target.value)}>
        <option value="">Choose a parameter</option>
        {["type", ...params].map((param) => (
          <option key={param}>{param}</option>
        ))}
      </select>
      <Refused problem={outcome?.problem} />
      {outcome?.value && <p>{withCode(outcome.value.text.split("\n")[0] ?? "")}</p>}
      {outcome?.value?.found[0]?.lines.map((cited, place) => (
        <p key={place}>
          <span className="muted">
            {RELATIONS[cited.relation]} {cited.file && `${cited.file}:${cited.line}`}
          </span>
          <code>{cited.text}</code>
        </p>
      ))}
    </section>
  );
}
