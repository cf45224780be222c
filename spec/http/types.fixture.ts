/// <reference types="node" />
import type { IncomingMessage } from 'node:http'
import { flow, pipe } from 'fp-ts/lib/function.js'
import type { Scope } from 'runnerbean'
import { requestScope } from 'runnerbean/http'

declare const request: IncomingMessage
declare const plain: Scope

export const keepOpen = flow(requestScope, (scope) => scope.waitUntil(Promise.resolve()))
export const piped: number = pipe(request, requestScope, (scope) => scope.run(() => 1))
export const mapped: number[] = [request].map(requestScope).map((scope) => scope.run(() => 1))
export const fakeScopeOf: typeof requestScope = () => plain
