<Exchanges>
  <NotionalInitialExchange>true</NotionalInitialExchange>
  <NotionalFinalExchange>true</NotionalFinalExchange>
</Exchanges>
