<Trade id="$id">
  <TradeType>Swaption</TradeType>
  <Envelope>
    <CounterParty>$counterparty</CounterParty>
    <NettingSetId>$netting_set</NettingSetId>
  </Envelope>
  <SwaptionData>
    <OptionData>
      <LongShort>$position</LongShort>
      <Style>Bermudan</Style>
      <Settlement>Physical</Settlement>
      <PayOffAtExpiry>false</PayOffAtExpiry>
      <ExerciseDates>$exercise_dates</ExerciseDates>
    </OptionData>
    $legs
  </SwaptionData>
</Trade>
