/**
 * Writes the code of a shortcut for one route. V8 can specialise a `deps` literal and a call only where each has a
 * place of its own in the source. Where code may not be generated there is no shortcut, and the builder runs.
 */
import { Life } from '../../plan/node.js'
import { fieldOf } from '../../problems/text.js'
import type { Builder } from './builder.js'
import { NO_DEPS } from './deps-object.js'
import { Instance } from './lifetime.js'
import { completeScoped, bailOut, type Injection, type Route, type Shortcut, Bailout } from './shortcuts.js'
import { InstanceTools } from './tools.js'

/** Statements that leave an injection's value in `v<id>`. `n<id>` is its node, and `c<id>` its fixed value or factory. */
function visit(injection: Injection): string {
  const { id, node, source } = injection
  if (source === 'fixed') return `v${id} = c${id};`
  const stop = `{ at = ${id}; break plain }`
  if (node.life !== Life.Scoped) return source === 'builder' ? stop : call(injection, '(tools ??= from.prototypeTools)')
  const look = `found = isScope ? instances[${node.slot}] : undefined;
    if (found !== undefined && found.built === true) v${id} = found.value; else`
  if (source === 'builder') return `${look} ${stop}`
  return `${look} if (found !== undefined || !isScope) ${stop} else {
    const instance = instances[${node.slot}] = new Instance(n${id}, from, 'lookup', undefined, NO_DEPS);
    ${call(injection, 'new InstanceTools(instance)')}
    completeScoped(instance, deps, v${id}); }`
}

/** Names reach the source only here, as JSON strings. */
function call({ id, node, children }: Injection, tools: string): string {
  const fields = children.map((child, index) => `${JSON.stringify(node.fields[index])}: v${child.id}`)
  return `${children.map(visit).join('\n')}
    at = ${id}; deps = ${fields.length === 0 ? 'NO_DEPS' : `{ ${fields.join(', ')} }`};
    v${id} = c${id}(deps, ${tools});
    if (typeof v${id}?.then === 'function' || from.state !== 'open' || runtime.phase !== phase) { call = { deps, result: v${id} }; break plain }`
}

function compile(parameters: readonly string[], body: string): ((...values: unknown[]) => Shortcut) | undefined {
  try {
    return new Function(...parameters, body) as (...values: unknown[]) => Shortcut
  } catch (error) {
    if (fieldOf(error, 'name') === 'SyntaxError') throw error
    return undefined
  }
}

/** `undefined` if the runtime forbids generated code. */
export function generatedShortcut(builder: Builder, route: Route): Shortcut | undefined {
  const variables = (letter: string): string => route.map(({ id }) => `${letter}${id}`).join(', ')
  const nodes = route.map(({ node }) => node)
  const constants = route.map(({ source, fixed, node }) => (source === 'fixed' ? fixed : node.factory))
  const given = { builder, route, nodes, constants, NO_DEPS, Instance, InstanceTools, Bailout, completeScoped, bailOut }
  const body = `'use strict';
    const [${variables('n')}] = nodes, [${variables('c')}] = constants;
    return function shortcut(from) {
      const { runtime, instances } = from, { phase } = runtime, isScope = from.isScope === true;
      let at, deps, call, tools, found, ${variables('v')};
      plain: try { ${visit(route[0]!)} return v0 } catch (error) { call = { deps, error } }
      return bailOut(builder, route, from, new Bailout(at, call, [${variables('v')}])) }`
  return compile(Object.keys(given), body)?.(...Object.values(given))
}
