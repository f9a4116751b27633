// Calls to the public API: its key, its problems and its jobs.
import { byId } from "./dom.js";

export class Problem extends Error {
  // It has no status if no answer came.
  constructor(body) {
    super(body.detail);
    this.status = body.status;
    this.errors = body.errors ?? [];
  }
}

let asking = null;

function askForKey(reason) {
  const dialog = byId("key-dialog");
  asking ??= new Promise((resolve) => {
    byId("key-reason").textContent = reason;
    dialog.returnValue = "";
    dialog.onclose = () => {
      asking = null;
      if (dialog.returnValue === "use") sessionStorage.setItem("key", byId("key").value.trim());
      byId("key").value = "";
      resolve(dialog.returnValue === "use");
    };
    dialog.showModal();
  });
  return asking;
}

export async function send(method, path, body, headers = {}) {
  const isFile = body instanceof Blob;
  for (;;) {
    const key = sessionStorage.getItem("key");
    const reply = await fetch(path, {
      method,
      body: isFile ? body : JSON.stringify(body),
      headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json", ...(key && { Authorization: `Bearer ${key}` }), ...headers },
    }).catch(() => Promise.reject(new Problem({ detail: "The service cannot be reached. Try again shortly." })));
    if (reply.ok) return reply;
    const problem = await reply.json().catch(() => ({ status: reply.status, detail: `The service answered ${reply.status}.` }));
    const needsKey = reply.status === 401 || (reply.status === 403 && key);
    if (!needsKey || (key === sessionStorage.getItem("key") && !(await askForKey(problem.detail)))) throw new Problem(problem);
  }
}

export const get = async (path) => (await send("GET", path)).json();

// A stored resource with its digest. A proxy that compresses may have marked the ETag as weak.
export async function getVersion(path) {
  const reply = await send("GET", path);
  return [await reply.json(), reply.headers.get("ETag")?.match(/[0-9a-f]{16,}/)?.[0]];
}

// There is no crypto.randomUUID on plain HTTP from another machine.
export const newIdempotencyKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

// One question at a time. A new one cancels the job of the one before, whose answer is then null.
export class Line {
  #latest = 0;
  #waiting = Promise.resolve();

  constructor(onProgress) {
    this.onProgress = onProgress;
  }

  stop() {
    this.onProgress(null);
    return ++this.#latest;
  }

  async ask(path, request, { isLong = false } = {}) {
    const number = this.stop();
    const isStale = () => number !== this.#latest;
    // So that typing does not fill the queue with questions that no longer matter.
    await Promise.race([this.#waiting, new Promise((resolve) => setTimeout(resolve, 300))]);
    if (isStale()) return null;
    try {
      const sent = send("POST", path, request, { Prefer: isLong ? "respond-async" : "wait=2" });
      this.#waiting = sent.catch(() => {});
      const reply = await sent;
      let body = await reply.json();
      if (reply.status !== 202) return isStale() ? null : body;
      while (["queued", "running"].includes(body.status) && !isStale()) {
        this.onProgress(body.progress);
        await new Promise((resolve) => setTimeout(resolve, 150));
        body = await get(`v1/jobs/${body.id}`);
      }
      if (isStale()) {
        await send("DELETE", `v1/jobs/${body.id}`);
        return null;
      }
      if (body.status !== "succeeded") throw new Problem(body.error ?? { detail: "The job was cancelled." });
      return body.result;
    } catch (error) {
      if (isStale()) return null;
      throw error;
    } finally {
      if (!isStale()) this.onProgress(null);
    }
  }
}

export function asCurl(path, request) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const key = sessionStorage.getItem("key") ? ' -H "Authorization: Bearer $XVA_API_KEY"' : "";
  return `curl -s ${quoted(new URL(path, location.href).href)} -H 'Content-Type: application/json' -H 'Prefer: wait=600'${key} -d ${quoted(JSON.stringify(request))}`;
}
