import type { ReactNode } from "react";
import { closeDialog, Dialog } from "../forms/Dialog";

const KEYS = [
  ["1 to 6", "Go to a page"],
  ["N", "Go to the SNR slider"],
  ["G", "Go to the graph; the arrows move between blocks"],
  ["Enter", "Select a block, and probe its output"],
  ["I", "Go to the selection's type, parameters and wires"],
  ["A", "Add a block"],
  ["T", "Edit the TOML; Ctrl+Enter applies it"],
  ["Delete", "In the graph: remove the selected blocks or wire"],
  ["Ctrl+click", "Add a block to the selection; Shift+drag selects all in a box"],
  ["Ctrl+A, X, C, V, D", "In the graph: select all, cut, copy, paste, duplicate"],
  ["F2", "In the graph: rename the selected block or part"],
  ["Ctrl+G", "Make a part of the selection, or with Shift ungroup it; a double click goes into a part"],
  ["+, −, F", "In the graph: zoom in, zoom out, fit; so does Ctrl with the wheel"],
  ["Escape", "Select nothing, and then leave the part"],
  ["Ctrl+Z", "Undo; with Shift, redo"],
  ["Ctrl+S", "Save; with Shift, save under another name"],
];

export function HelpDialog(): ReactNode {
  return (
    <Dialog title="Keys">
      <table>
        <tbody>
          {KEYS.map(([key, effect]) => (
            <tr key={key}>
              <td>
                <kbd>{key}</kbd>
              </td>
              <td>{effect}</td>
            </tr>
          ))}
        </tbody>
      </table>
      <div className="row">
        <button onClick={closeDialog}>Close</button>
        <a href="/api/openapi.json" target="_blank">
          The API
        </a>
        <a href="/licenses.txt" target="_blank">
          Licences
        </a>
      </div>
    </Dialog>
  );
}
