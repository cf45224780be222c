import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'

/** One client's connection, and what must be known of it to end it without losing a request. */
export class Connection {
  /** The responses that are not yet fully written, oldest first. */
  readonly responses: ServerResponse[] = []
  /** The bytes read when the last request ended. More than that means that another has begun. */
  private bytesAtRest = 0
  /** `bytesAtRest` at the last sweep, if the connection was idle then. */
  private bytesAtSweep: number | undefined
  private isDraining: boolean
  /** The response that says `Connection: close`. */
  private lastResponse: ServerResponse | undefined

  /** @param isForProbes - It came during the drain, to a port that is open only for probes. */
  constructor(
    readonly socket: Socket,
    readonly isForProbes: boolean,
  ) {
    this.isDraining = isForProbes
    socket.once('close', () => {
      // Node tells only the first of several pipelined responses that its connection has gone.
      for (const response of this.responses.filter((each) => each.socket === null)) response.emit('close')
    })
  }

  /** False for a request behind the last response. HTTP forbids running it, so that its client can safely retry. */
  admit(response: ServerResponse): boolean {
    const { socket, responses, lastResponse } = this
    if (lastResponse !== undefined && (responses.includes(lastResponse) || socket.writableEnded)) return false
    responses.push(response)
    if (this.isDraining) this.endAfter(response)
    return true
  }

  /** Call it when a response that was admitted has closed. */
  release(response: ServerResponse): void {
    const { responses } = this
    if (responses[0] === response) responses.shift()
    else if (responses.includes(response)) responses.splice(responses.indexOf(response), 1)
    this.restAfter(response.req)
  }

  /** Notes that a request has been answered. */
  restAfter(request: IncomingMessage): void {
    this.bytesAtRest = this.socket.bytesRead
    if (!request.complete) request.once('end', () => (this.bytesAtRest = this.socket.bytesRead))
  }

  /** Makes the latest response the last, or the next one if it is too late to tell the client so. */
  drain(): void {
    this.isDraining = true
    const latest = this.responses.at(-1)
    if (latest?.headersSent === false) this.endAfter(latest)
  }

  private endAfter(response: ServerResponse): void {
    response.shouldKeepAlive = false
    this.lastResponse = response
  }

  /** Ends the connection if it has been idle since the last sweep. */
  sweep(): void {
    const isIdle = this.responses.length === 0 && this.socket.bytesRead === this.bytesAtRest
    if (isIdle && this.bytesAtSweep === this.bytesAtRest) this.socket.destroy()
    this.bytesAtSweep = isIdle ? this.bytesAtRest : undefined
  }
}
