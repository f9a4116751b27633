<Trade id="$id">
  <TradeType>FxForward</TradeType>
  <Envelope>
    <CounterParty>$counterparty</CounterParty>
    <NettingSetId>$netting_set</NettingSetId>
  </Envelope>
  <FxForwardData>
    <ValueDate>$maturity</ValueDate>
    <BoughtCurrency>$bought_currency</BoughtCurrency>
    <BoughtAmount>$bought_amount</BoughtAmount>
    <SoldCurrency>$sold_currency</SoldCurrency>
    <SoldAmount>$sold_amount</SoldAmount>
  </FxForwardData>
</Trade>
