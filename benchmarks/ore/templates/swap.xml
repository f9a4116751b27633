<Trade id="$id">
  <TradeType>Swap</TradeType>
  <Envelope>
    <CounterParty>$counterparty</CounterParty>
    <NettingSetId>$netting_set</NettingSetId>
  </Envelope>
  <SwapData>$legs</SwapData>
</Trade>
