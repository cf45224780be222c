/** An ordinary NestJS application, which knows nothing of runnerbean. Its test steers it through `steps`. */
import { EventEmitter, once } from 'node:events'
import { Body, Controller, Get, Inject, Injectable, Module, Post } from '@nestjs/common'

export const steps = new EventEmitter()

@Injectable()
export class Store {
  private timer: NodeJS.Timeout | undefined

  onModuleInit() {
    this.timer = setInterval(() => undefined, 1000)
    steps.emit('opened')
  }

  onModuleDestroy() {
    clearInterval(this.timer)
    this.timer = undefined
    steps.emit('closed')
  }

  read() {
    if (this.timer === undefined) throw new Error('The store is closed.')
    return 'kettle'
  }
}

@Controller()
class Orders {
  constructor(@Inject(Store) private readonly store: Store) {}

  @Post('echo')
  echo(@Body() body: unknown) {
    return body
  }

  @Get('slow')
  async slow() {
    const resumed = once(steps, 'resume')
    steps.emit('waiting')
    await resumed
    return this.store.read()
  }
}

@Module({ controllers: [Orders], providers: [Store] })
export class AppModule {}
