import { NestFactory } from '@nestjs/core'
import { bean } from 'runnerbean'
import { httpServer } from 'runnerbean/http'
import { AppModule } from './app.module.js'

export const nest = bean({
  name: 'nest',
  async factory(_deps, { defer }) {
    const app = await NestFactory.create(AppModule, { abortOnError: false })
    defer(() => app.close())
    return app.init()
  },
})
export const web = httpServer({ name: 'web', deps: { nest }, server: ({ nest }) => nest.getHttpServer() })
