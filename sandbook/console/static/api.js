// Calls to the control API. Where it needs a token, logging in has set a cookie that scripts cannot read.

class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function request(method, path, body, signal) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`api/v1/${path}`, { method, headers, body: body && JSON.stringify(body), signal });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(response.status, answer.reason ?? response.statusText);
}

export async function call(method, path, body) {
  const response = await request(method, path, body);
  return response.status === 204 ? null : response.json();
}

/** Runs `action`, and says in `output` what it returned or why it failed. */
export async function report(output, action) {
  output.textContent = "";
  try {
    output.textContent = (await action()) ?? "";
    output.classList.remove("failed");
  } catch (error) {
    output.textContent = error instanceof TypeError ? "The exchange did not answer." : error.message;
    output.classList.add("failed");
  }
}

/** The form's enabled fields that are filled in. A field marked `data-number` becomes one, if it is one. */
export function filledIn(form) {
  const values = {};
  for (const [name, raw] of new FormData(form)) {
    const field = form.elements[name];
    const text = raw.trim();
    if (!text) continue;
    if (field.type === "checkbox") values[name] = true;
    else if (field.dataset?.number !== undefined && /^\d+(\.\d+)?$/.test(text)) values[name] = Number(text);
    else values[name] = text;
  }
  return values;
}
