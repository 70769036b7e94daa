import { Fragment, type ReactNode } from "react";
import { ITEMS } from "../api/types";
import { paste, useClipboard } from "../editing/clipboard";
import { words } from "../format";
import type { Item } from "../graph/scopes";
import { enter } from "../state/view";

interface Props {
  trail: Item[];
  onZoom: (factor: number) => void;
  onFit: () => void;
  /** Absent while no block has a place of its own. */
  onTidy?: () => void;
}

export const ZOOM_STEP = 1.25;

export function GraphBar({ trail, onZoom, onFit, onTidy }: Props): ReactNode {
  const hasCopied = useClipboard(({ blocks }) => blocks.length > 0);
  return (
    <div className="legend">
      {trail.length > 0 ? (
        <nav className="row" aria-label="Way out">
          {[{ path: "", name: "Whole graph" }, ...trail.slice(0, -1)].map(({ path, name }) => (
            <Fragment key={path}>
              <button className="link" onClick={() => enter(path)}>
                {name}
              </button>
              ›
            </Fragment>
          ))}
          <b>{trail.at(-1)?.name}</b>
        </nav>
      ) : (
        ITEMS.map((items) => (
          <span key={items} className={`swatch ${items}`}>
            {words(items)}
          </span>
        ))
      )}
      <span className="key">
        In each block: frames, <span className="bad">✕ rejects</span>, CPU share
      </span>
      <span className="row">
        {hasCopied && (
          <button className="small" title="Ctrl+V" onClick={paste}>
            Paste
          </button>
        )}
        {onTidy && (
          <button className="small" title="Lay the blocks out automatically again" onClick={onTidy}>
            Tidy
          </button>
        )}
        <button className="small" aria-label="Zoom out" onClick={() => onZoom(1 / ZOOM_STEP)}>
          −
        </button>
        <button className="small" aria-label="Zoom in" onClick={() => onZoom(ZOOM_STEP)}>
          +
        </button>
        <button className="small" title="F" onClick={onFit}>
          Fit
        </button>
      </span>
    </div>
  );
}
