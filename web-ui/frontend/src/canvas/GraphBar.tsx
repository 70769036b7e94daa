import { Fragment, type ReactNode } from "react";
import { ITEMS } from "../api/types";
import { paste, useClipboard } from "../editing/clipboard";
import { words } from "../format";
import type { Item } from "../graph/scopes";
import { enter, useView } from "../state/view";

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
  const onlyActive = useView((view) => view.onlyActive);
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
        <button
          className="small"
          title="Hide the blocks that these settings never use, and show the values of look-ups"
          aria-pressed={onlyActive}
          onClick={() => useView.setState({ onlyActive: !onlyActive, camera: undefined })}
        >
          Only what runs
        </button>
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
