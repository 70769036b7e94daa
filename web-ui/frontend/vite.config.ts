import { appendFileSync, readFileSync } from "node:fs";
import { defineConfig, type Plugin } from "vite";

const server = process.env.PHYFLOW_URL ?? "http://127.0.0.1:8642";

/** Vite gathers licence files, but fft.js has its notice in its README. */
const fftNotice: Plugin = {
  name: "fft-notice",
  writeBundle({ dir = "" }) {
    const notice = readFileSync("node_modules/fft.js/README.md", "utf8").split("#### LICENSE")[1];
    if (!notice) throw new Error("the README of fft.js no longer holds its licence");
    appendFileSync(`${dir}/licenses.txt`, `\n## The notice of fft.js${notice}`);
  },
};

export default defineConfig({
  plugins: [fftNotice],
  // The server embeds exactly index.html, app.js, app.css and licenses.txt.
  build: {
    outDir: "../dist",
    emptyOutDir: true,
    cssCodeSplit: false,
    modulePreload: false,
    chunkSizeWarningLimit: 1500,
    license: { fileName: "licenses.txt" },
    rolldownOptions: {
      output: { entryFileNames: "app.js", assetFileNames: "app[extname]" },
      checks: { moduleLevelDirective: false },
    },
  },
  server: {
    host: "127.0.0.1",
    // Host and Origin pass unchanged, so the server's own checks of them still hold.
    proxy: { "/api": { target: server, ws: true } },
  },
});
