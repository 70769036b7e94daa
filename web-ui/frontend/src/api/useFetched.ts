import { useEffect, useState } from "react";
import { request } from "./request";

/** The answer to a GET, which is asked again whenever `version` changes. */
export function useFetched<T>(path: string, version?: unknown): T | undefined {
  const [answer, setAnswer] = useState<{ path: string; value?: T }>();
  useEffect(() => {
    let isWanted = true;
    void request<T>("GET", path).then(({ value }) => isWanted && setAnswer({ path, value }));
    return () => {
      isWanted = false;
    };
  }, [path, version]);
  return answer?.path === path ? answer.value : undefined;
}
