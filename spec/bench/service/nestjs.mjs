import 'reflect-metadata'
import { ClsPluginTransactional, Transactional, TransactionHost } from '@nestjs-cls/transactional'
import { TransactionalAdapterDrizzleOrm } from '@nestjs-cls/transactional-adapter-drizzle-orm'
import { Body, Controller, Inject, Injectable, Module, Post } from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { FastifyAdapter } from '@nestjs/platform-fastify'
import { drizzle } from 'drizzle-orm/node-postgres'
import { ClsModule } from 'nestjs-cls'
import pg from 'pg'
import { announce, host, lines, orders } from './shop.mjs'

/** What TypeScript emits for a decorator of a method. */
function decorate(decorator, { prototype }, method) {
  const descriptor = Object.getOwnPropertyDescriptor(prototype, method)
  Object.defineProperty(prototype, method, Reflect.decorate([decorator], prototype, method, descriptor))
}

const pool = new pg.Pool({ connectionString: process.env.DB_URL, connectionTimeoutMillis: 10_000 })

class DatabaseModule {
  onApplicationShutdown = () => pool.end()
}
const orm = { provide: 'orm', useFactory: () => pool.query('select 1').then(() => drizzle({ client: pool })) }
Module({ providers: [orm], exports: ['orm'] })(DatabaseModule)

class Orders {
  constructor(transactions) {
    this.transactions = transactions
  }

  async place({ customer, item, quantity }) {
    const [order] = await this.transactions.tx.insert(orders).values({ customer }).returning()
    await this.transactions.tx.insert(lines).values({ orderId: order.id, item, quantity })
    return order
  }
}
decorate(Transactional(), Orders, 'place')
Inject(TransactionHost)(Orders, undefined, 0)
Injectable()(Orders)

class OrdersController {
  constructor(orders) {
    this.orders = orders
  }

  place(body) {
    return this.orders.place(body)
  }
}
Body()(OrdersController.prototype, 'place', 0)
decorate(Post(), OrdersController, 'place')
Inject(Orders)(OrdersController, undefined, 0)
Controller('orders')(OrdersController)

class AppModule {}
const adapter = new TransactionalAdapterDrizzleOrm({ drizzleInstanceToken: 'orm' })
const cls = ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ imports: [DatabaseModule], adapter })] })
Module({ imports: [DatabaseModule, cls], providers: [Orders], controllers: [OrdersController] })(AppModule)

const app = await NestFactory.create(AppModule, new FastifyAdapter())
await app.listen(0, host)
process.once('SIGTERM', () => app.close().then(() => process.exit()))
announce(app.getHttpServer().address().port)
