// The terms of each type of trade, as the OpenAPI document has them.

let schemas;

const resolved = (schema) => (schema.$ref ? schemas[schema.$ref.split("/").at(-1)] : schema);
const byType = (models) => Object.fromEntries(models.map((model) => [model.properties.type.const, model]));

function branches(schema) {
  const target = resolved(schema);
  return (target.anyOf ?? target.oneOf)?.flatMap(branches) ?? (target.type === "null" ? [] : [target]);
}

// The models by their `type`.
export function readSchemas(openapi) {
  schemas = openapi.components.schemas;
  return byType(branches(schemas.WhatIfRequest.properties.add.items));
}

// Every choice of one or more, for a short list of words.
const subsets = (words) => words.reduce((made, word) => [...made, word, ...made.map((some) => `${some}; ${word}`)], []).sort((a, b) => b.length - a.length);

function typed(items, isList) {
  const has = (type) => items.some((branch) => branch.type === type);
  const words = items.flatMap((branch) => branch.enum ?? branch.const ?? []);
  if (has("boolean")) return { kind: "flag", choices: ["true", "false"] };
  if (items.every((branch) => branch.enum)) return { kind: "text", choices: isList ? subsets(words) : words };
  const kind = has("number") || has("integer") ? "number" : /WMY/.test(items[0].pattern ?? "") ? "pillar" : "text";
  return { kind, words, placeholder: items[0].format === "date" ? "YYYY-MM-DD" : "" };
}

// One item for each input, and one with `legTypes` for a list of legs. `formAt` says which form a term of several has.
export function* leaves(model, formAt = () => "", path = [], isNeeded = true) {
  for (const [name, schema] of Object.entries(model.properties)) {
    if (name === "id" || schema.const) continue;
    const own = branches(schema);
    const items = own.flatMap((branch) => (branch.type === "array" ? branches(branch.items) : [branch]));
    const isRequired = isNeeded && Boolean(model.required?.includes(name));
    const hasList = own.some((branch) => branch.type === "array");
    const here = [...path, name];
    if (!items[0].properties) {
      const isList = !hasList ? "" : items.some((branch) => branch.properties?.steps) ? "steps" : own.length > 1 ? "maybe" : "always";
      yield { path: here, ...typed(items, hasList), isRequired, isList, help: schema.description };
    } else if (items.length === 1) {
      yield* leaves(items[0], formAt, [...here, ...(hasList ? ["0"] : [])], isRequired);
    } else if (hasList) {
      yield { path: here, legTypes: byType(items) };
    } else {
      const forms = byType(items);
      yield { path: [...here, "type"], kind: "text", choices: Object.keys(forms), isRequired: true, isForm: true, help: schema.description };
      yield* leaves(forms[formAt([...here, "type"])] ?? items[0], formAt, here, isRequired);
    }
  }
}
