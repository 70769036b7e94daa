import type { ReactNode } from "react";
import { copy, cut, duplicate } from "../editing/clipboard";
import { deleteSelected, groupSelected } from "../editing/selection";

export function SeveralInspector({ paths }: { paths: string[] }): ReactNode {
  return (
    <section>
      <h2 className="title">{paths.length} blocks</h2>
      <p className="muted">{paths.join(", ")}</p>
      <div className="row">
        <button onClick={cut}>Cut</button>
        <button onClick={copy}>Copy</button>
        <button onClick={duplicate}>Duplicate</button>
        <button onClick={deleteSelected}>Delete</button>
      </div>
      <button onClick={groupSelected}>Make a part</button>
    </section>
  );
}
